import type { Knex } from 'knex'
import { waitAtMost } from '../deadline.js'
import type { Cast } from '../manifest/casts.js'
import type { Parser } from '../routing/param-parsers.js'
import type { Column } from './column.js'
import type { Database } from './database.js'
import type { Row } from './dialect.js'
import { keyParser } from './keys.js'
import { bareName, spellsOut } from './query-tables.js'
import { decoderFor, encoderFor, toUuidBytes, type Conversion } from './values.js'

/** A table that is in use has its columns read again this often, to notice a migration. */
const REREAD_MS = 2000
/** How long a result waits for them. Transactions that wait may be holding every connection. */
const PATIENCE_MS = 1000
/** An app that makes up aliases without end must not fill the memory with them. */
const MOST_NAMES_REMEMBERED = 1000

export const CREATED_AT = 'created_at'
export const UPDATED_AT = 'updated_at'
export const DELETED_AT = 'deleted_at'
/** What a query selects beside a table's columns, such as a count. No row keeps it. */
export const WORKING_COLUMN = 'waybill_working'

/** Rows of `related` belong to a row where their `relatedColumn` equals its `column`. */
export interface Relation {
  isMany: boolean
  column: string
  related: Table
  relatedColumn: string
}

/** Hears of the writes of a table's model. */
export interface WriteObserver {
  /** Runs one of its knex queries. */
  around(
    query: Knex.QueryBuilder,
    transaction: Knex.Transaction | undefined,
    run: () => PromiseLike<unknown>,
  ): Promise<unknown>
  /** `create` or `restore` has given this row. */
  added(row: Row, transaction: Knex.Transaction | undefined): Promise<void>
}

interface TableOptions {
  name: string
  columns: Column[]
  key: string
  casts?: ReadonlyMap<string, Cast>
  hidden?: string[]
  /** Those that an edit which is not live yet hides. It may change at any time. */
  withheld?: ReadonlySet<string>
  timestamps?: boolean
  softDeletes?: boolean
  /** By model. */
  neighbours: ReadonlyMap<string, Table>
}

/** A column, with all that follows from its type. */
export interface Converter {
  column: Column
  decode: Conversion
  encode: Conversion | undefined
  parser: Parser
  hidden: boolean
}

/** MySQL and SQLite take a column's name in any case, and MySQL names the result as the query spelt it. */
function folded(name: string): string {
  return name.normalize('NFD').replace(/\p{M}/gu, '').toLowerCase()
}

/** What is known of a table's columns. It reads them again while it is in use, and so follows migrations. */
export class Table {
  readonly name: string
  readonly key: string
  readonly timestamps: boolean
  readonly softDeletes: boolean
  /** Filled in once every model has its table. */
  readonly relations = new Map<string, Relation>()
  observer: WriteObserver | undefined
  columns!: ReadonlyMap<string, Column>
  /** By the exact name of each column. */
  converters!: ReadonlyMap<string, Converter>
  #byFoldedName = new Map<string, Converter>()
  /** Its columns, and the names that were looked for in vain, such as aliases. */
  #familiarNames = new Set<string>()
  /** New names that came while the columns could not be read. Each may be a hidden column that was renamed. */
  readonly #suspectNames = new Set<string>()
  /** The columns as JSON, to tell whether a new reading differs. */
  #described = ''
  #readAt = performance.now()
  #reading: Promise<boolean> | undefined

  constructor(
    readonly database: Database,
    private readonly options: TableOptions,
  ) {
    this.name = options.name
    this.key = options.key
    this.timestamps = options.timestamps ?? false
    this.softDeletes = options.softDeletes ?? false
    this.#adopt(options.columns)
  }

  /**
   * Reads the columns again if a row has a name that is new. There is a promise only then.
   * `sqlOf` gives the query that the row came from, in which a joined table may be the one that changed.
   */
  learn(row: Row, sqlOf?: () => string): Promise<void> | undefined {
    if (this.#hasNewName(row)) return this.#lookFor(Object.keys(row), sqlOf?.() ?? '')
    this.#rereadIfOld()
    return undefined
  }

  /** Like `learn`, for the first row of a stream, which cannot wait. */
  learnMeanwhile(row: Row, sqlOf: () => string): void {
    if (!this.#hasNewName(row)) return
    const [names, sql] = [Object.keys(row), sqlOf()]
    const lacksOnlyHidden = ({ converters }: Table): boolean => {
      const lacking = [...converters].filter(([name]) => !names.includes(name))
      return lacking.length > 0 && lacking.every(([, { hidden }]) => hidden)
    }
    if (this.#tablesIn(sql).some(lacksOnlyHidden)) this.#suspect(names, sql)
    void this.#familiarise(names, sql)
  }

  get divertedBy(): Column['divertedBy'] {
    return this.columns.get(this.key)?.divertedBy
  }

  wasLoadedWith(column: string): boolean {
    return this.options.columns.some(({ name }) => name.toLowerCase() === column.toLowerCase())
  }

  /** Whether a row leaves out a column that its model does not hide. */
  isWithheld(column: string): boolean {
    const { withheld } = this.options
    return withheld !== undefined && withheld.size > 0 && withheld.has(column.toLowerCase())
  }

  isSuspect(name: string): boolean {
    return this.#suspectNames.has(name)
  }

  /** The tables of all models, whose columns a join may bring in. */
  neighbours(): Table[] {
    return [...this.options.neighbours.values()]
  }

  /** For a column's name in any letter case. */
  converterOf(name: string): Converter | undefined {
    return this.converters.get(name) ?? this.#byFoldedName.get(folded(name))
  }

  /** For a column that the table had at load. Once a migration has dropped it, the query is what fails. */
  columnNamed(name: string): Column {
    return this.columns.get(name) ?? this.options.columns.find((column) => column.name === name)!
  }

  isHidden(column: string): boolean {
    return this.converters.get(column)?.hidden ?? false
  }

  /** Reads text as a value that the column could hold, whatever its type is by then. */
  parserOf(column: string): Parser {
    const original = this.converters.get(column)!
    const current = (): Parser => (this.converters.get(column) ?? original).parser
    return {
      get expected() {
        return current().expected
      },
      parse: (text) => {
        // A value that is refused here sends no query, which would notice that the type has changed.
        const value = current().parse(text)
        if (value === undefined) this.#rereadIfOld()
        return value
      },
    }
  }

  /** The value as this column could hold it, or nothing if no row can have it there. */
  keyOf(column: string): (value: unknown) => unknown {
    const { parse } = this.parserOf(column)
    return (value) => {
      if (typeof value === 'string') return parse(value)
      return typeof value === 'number' || typeof value === 'bigint' ? parse(String(value)) : undefined
    }
  }

  /** What a prepared query compares the column with, for a value that `keyOf` gave. */
  stored(column: string, value: unknown): unknown {
    const { kind, keepsBytes } = this.columns.get(column) ?? {}
    return kind === 'uuid' && keepsBytes ? toUuidBytes(value) : value
  }

  #hasNewName(row: Row): boolean {
    for (const name in row) {
      if (!this.#familiarNames.has(name) && name !== WORKING_COLUMN) return true
    }
    return false
  }

  #tablesIn(sql: string): Table[] {
    return [...new Set([this, ...this.neighbours().filter(({ name }) => sql.includes(bareName(name)))])]
  }

  async #lookFor(names: string[], sql: string): Promise<void> {
    await waitAtMost(PATIENCE_MS, this.#familiarise(names, sql))
    if (this.#tablesIn(sql).some(({ options }) => options.hidden?.length)) this.#suspect(names, sql)
  }

  /** Only a reading that succeeds shows what the names are. */
  async #familiarise(names: string[], sql: string): Promise<void> {
    const wereRead = await Promise.all(this.#tablesIn(sql).map((table) => table.#readAfresh()))
    if (wereRead.includes(false)) return
    if (this.#familiarNames.size > MOST_NAMES_REMEMBERED) this.#familiarNames = new Set(this.columns.keys())
    for (const name of names) {
      this.#familiarNames.add(name)
      this.#suspectNames.delete(name)
    }
  }

  /** A name that the query spells out is an alias, or else was asked for. The others came by a `*`. */
  #suspect(names: string[], sql: string): void {
    if (this.#suspectNames.size > MOST_NAMES_REMEMBERED) this.#suspectNames.clear()
    const tables = this.#tablesIn(sql)
    const isKnown = (name: string): boolean =>
      this.#familiarNames.has(name) || tables.some(({ converters }) => converters.has(name))
    for (const name of names) {
      if (!isKnown(name) && !spellsOut(sql, name)) this.#suspectNames.add(name)
    }
  }

  /** A reading that is under way may have begun before the change, so another follows it. */
  async #readAfresh(): Promise<boolean> {
    await this.#reading
    return this.#reread()
  }

  #rereadIfOld(): void {
    if (performance.now() - this.#readAt > REREAD_MS) void this.#reread()
  }

  /** Says whether it succeeded. A table that is gone may be in the middle of being rebuilt. */
  #reread(): Promise<boolean> {
    this.#readAt = performance.now()
    return (this.#reading ??= this.database
      .describeNow(this.name)
      .catch(() => [])
      .then((columns) => {
        this.#reading = undefined
        if (columns.length > 0) this.#adopt(columns)
        return columns.length > 0
      }))
  }

  #adopt(columns: Column[]): void {
    const described = JSON.stringify(columns)
    if (described === this.#described) return
    const isHidden = this.#hiddenAmong(columns)
    const converters = columns.map((found): Converter => {
      const column = { ...found, ...this.options.casts?.get(found.name) }
      return {
        column,
        decode: decoderFor(column),
        encode: encoderFor(column),
        parser: keyParser(column),
        hidden: isHidden(column.name),
      }
    })
    this.#described = described
    this.converters = new Map(converters.map((it) => [it.column.name, it]))
    this.#byFoldedName = new Map(converters.map((it) => [folded(it.column.name), it]))
    this.#familiarNames = new Set(this.converters.keys())
    this.columns = new Map(converters.map(({ column }) => [column.name, column]))
  }

  /** A hidden column that is gone may have been renamed, so then every column that is new is hidden too. */
  #hiddenAmong(columns: Column[]): (name: string) => boolean {
    const { hidden = [], columns: loadedWith } = this.options
    const has = (list: Column[], name: string): boolean => list.some((column) => column.name === name)
    const lostOne = hidden.some((name) => !has(columns, name))
    return (name) => hidden.includes(name) || (lostOne && !has(loadedWith, name))
  }
}
