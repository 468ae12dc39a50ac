import { messageOf, type Report } from '../diagnostics/report.js'
import { didYouMean } from '../diagnostics/suggest.js'
import { parseCast, reportCast, type Cast } from '../manifest/casts.js'
import type { Environment } from '../manifest/environment.js'
import { mayBeSameTable } from '../manifest/table-names.js'
import type { Plan, PlannedModel, PlannedRelation, Reference } from '../planned.js'
import type { Column } from './column.js'
import type { Database } from './database.js'
import { CREATED_AT, DELETED_AT, Table, UPDATED_AT } from './table.js'
import type { WithheldColumns } from './withheld.js'

/** On SQLite a moment is text, whatever its column is declared as. */
const MOMENT_KINDS: Column['kind'][] = ['datetime', 'string', 'other']

/** The tables that one plan names, checked against the database. Names in it may hold placeholders. */
export class Catalog {
  /** By model. One whose table or columns are missing is left out. */
  readonly models = new Map<string, Table>()
  readonly #columns = new Map<string, Promise<Column[] | undefined>>()
  #tableNames: Promise<string[]> | undefined
  #unreachable = false

  constructor(
    private readonly database: Database,
    private readonly environment: Environment,
    private readonly report: Report,
    private readonly withheld?: WithheldColumns,
  ) {}

  async addModels({ models, auth }: Plan): Promise<void> {
    await Promise.all([...models.values()].map(({ table }) => this.#columnsOf(table)))
    for (const model of models.values()) {
      const table = await this.#tableOf({
        ...model,
        hidden: [...model.hidden, ...this.#passwordIn(model, models, auth)],
      })
      if (table) this.models.set(model.name, table)
    }
    for (const [name, table] of this.models) {
      for (const relation of models.get(name)!.relations) this.#relate(table, relation)
    }
  }

  /** A table for lookups, with the casts of the model that has it, if one does. */
  async table(reference: Reference, hintIfMissing?: string): Promise<Table | undefined> {
    const name = this.environment.expand(reference.name)
    const modelled = [...this.models.values()].find((table) => table.name === name)
    if (modelled) return modelled
    const columns = await this.#columnsOf(reference, hintIfMissing)
    return columns && new Table(this.database, { name, columns, key: 'id', neighbours: this.models })
  }

  /** The column's real name, or nothing after reporting that the table lacks it. */
  column(
    { name: table, columns }: Pick<Table, 'name' | 'columns'>,
    { name, source }: Reference,
  ): string | undefined {
    const column = this.environment.expand(name)
    if (columns.has(column)) return column
    const message = `the table \`${this.environment.redact(table)}\` has no column \`${name}\``
    if (this.environment.isComplete(name)) {
      this.report.error('MISSING_COLUMN', source, message, didYouMean(column, columns.keys()))
    }
    return undefined
  }

  /** The password column, if this is the users' table. The plan hides it too, but cannot tell which table a placeholder names. */
  #passwordIn({ table }: PlannedModel, models: Plan['models'], auth: Plan['auth']): Reference[] {
    const users = auth && models.get(auth.model.name)?.table
    const { environment } = this
    const holdsUsers = users && mayBeSameTable(environment.expand(users.name), environment.expand(table.name))
    return holdsUsers && auth.password ? [auth.password] : []
  }

  async #tableOf(model: PlannedModel): Promise<Table | undefined> {
    const found = await this.#columnsOf(model.table)
    if (!found) return undefined
    const name = this.environment.expand(model.table.name)
    const columns = new Map(found.map((column) => [column.name, column]))
    const existing = (reference: Reference): string | undefined => this.column({ name, columns }, reference)
    const key = existing(model.key)
    if (key !== undefined && columns.get(key)!.isUnique === false) this.#warnOfSharedKey(model)
    const hidden = model.hidden.flatMap((column) => existing(column) ?? [])
    const casts = new Map<string, Cast>()
    for (const written of model.casts) {
      const [column, cast] = [existing(written), parseCast(this.environment.expand(written.type))]
      if (!cast) reportCast({ name: written.type, source: written.source }, this.report)
      else if (column) casts.set(column, cast)
    }
    const [timestamps, softDeletes] = [model.timestamps !== undefined, model.softDeletes !== undefined]
    if (!this.#hasMoments(model, { name, columns }) || key === undefined) return undefined
    const options = { name, key, columns: found, casts, hidden, timestamps, softDeletes }
    return new Table(this.database, {
      ...options,
      withheld: this.withheld?.of(model.name),
      neighbours: this.models,
    })
  }

  #warnOfSharedKey({ table, key }: PlannedModel): void {
    const message = `\`${key.name}\` is not unique in \`${table.name}\`, so a key may stand for several rows, and none of those can be changed by it`
    this.report.warn(
      'KEY_NOT_UNIQUE',
      key.source,
      message,
      'name a unique column under `key`, or give this one a unique index',
    )
  }

  /** Whether it has the columns that `timestamps` and `softDeletes` write. */
  #hasMoments({ timestamps, softDeletes }: PlannedModel, table: Pick<Table, 'name' | 'columns'>): boolean {
    const needed = [
      ...(timestamps ? [CREATED_AT, UPDATED_AT].map((name) => ({ name, source: timestamps })) : []),
      ...(softDeletes ? [{ name: DELETED_AT, source: softDeletes }] : []),
    ]
    // Each is checked, so that all that is missing is reported at once.
    return needed.map((reference) => this.#hasMoment(table, reference)).every(Boolean)
  }

  #hasMoment(table: Pick<Table, 'name' | 'columns'>, { name, source }: Reference): boolean {
    if (this.column(table, { name, source }) === undefined) return false
    const { kind, nullable } = table.columns.get(name)!
    if (!MOMENT_KINDS.includes(kind)) {
      this.report.error('BAD_COLUMN', source, `\`${name}\` must hold a moment, and holds ${kind} values`)
    } else if (name === DELETED_AT && !nullable) {
      const message = `\`${name}\` must take null, which it has until its row is deleted`
      this.report.error('BAD_COLUMN', source, message)
    }
    return true
  }

  #relate(table: Table, { name, kind, model, key, source }: PlannedRelation): void {
    const related = this.models.get(model.name)
    const isMany = kind === 'hasMany'
    const pointer = related && this.column(isMany ? related : table, key)
    if (table.columns.has(name)) {
      this.report.error(
        'BAD_COLUMN',
        source,
        `the relation \`${name}\` would replace the column of that name`,
      )
    } else if (pointer) {
      const [column, relatedColumn] = isMany ? [table.key, pointer] : [pointer, related.key]
      table.relations.set(name, { isMany, column, related, relatedColumn })
    }
  }

  #columnsOf(
    reference: Reference,
    hint = 'run `waybill migrate`, or serve with `--migrate`',
  ): Promise<Column[] | undefined> {
    if (!this.#columns.has(reference.name)) this.#columns.set(reference.name, this.#describe(reference, hint))
    return this.#columns.get(reference.name)!
  }

  /** By the name as it is written, so that the guess tells nothing of a variable's value. */
  async #guessAt(name: string): Promise<string | undefined> {
    const { database } = this
    this.#tableNames ??= database.dialect.tableNames(() => database.knex).catch(() => [])
    return didYouMean(name, await this.#tableNames)
  }

  async #describe({ name, source }: Reference, hint: string): Promise<Column[] | undefined> {
    if (this.#unreachable || !this.environment.isComplete(name)) return undefined
    try {
      const columns = await this.database.describe(this.environment.expand(name))
      if (columns.length > 0) return columns
      const message = `${this.database.dialect.label} has no table \`${name}\``
      const guess = await this.#guessAt(name)
      this.report.error('MISSING_TABLE', source, message, guess ? `${guess} If not, ${hint}` : hint)
    } catch (error) {
      if (!this.#unreachable) this.report.error('DATABASE_UNREACHABLE', source, messageOf(error))
      this.#unreachable = true
    }
    return undefined
  }
}
