import { keyParser, narrowed, type Column } from './column.js'
import type { Database } from './database.js'
import type { Row, RowQuery } from './dialect.js'
import { decoderFor, encoderFor, type Conversion } from './values.js'

interface TableOptions {
  name: string
  columns: Column[]
  key: string
  /** Also those of other models, for the columns that a join brings in. */
  isHidden: (column: string) => boolean
}

/** Turns a table's rows into the same values on every database, and back. */
export class Table {
  readonly name: string
  readonly key: string
  readonly columns: ReadonlyMap<string, Column>
  readonly #isHidden: TableOptions['isHidden']
  readonly #readers: Map<string, { decode: Conversion; hidden: boolean }>
  readonly #encoders: Map<string, Conversion | undefined>

  constructor(
    readonly database: Database,
    { name, columns, key, isHidden }: TableOptions,
  ) {
    this.name = name
    this.key = key
    this.columns = new Map(columns.map((column) => [column.name, column]))
    this.#isHidden = isHidden
    this.#readers = new Map(
      columns.map((it) => [it.name, { decode: decoderFor(it), hidden: isHidden(it.name) }]),
    )
    this.#encoders = new Map(columns.map((it) => [it.name, encoderFor(it)]))
  }

  /** A hidden column is not enumerable, so neither JSON nor a spread carries it along. */
  decode(raw: Row): Row {
    const row: Row = {}
    for (const name in raw) {
      const reader = this.#readers.get(name)
      const stored = raw[name]
      const value = stored === null ? null : (reader?.decode ?? narrowed)(stored)
      if (reader?.hidden ?? this.#isHidden(name))
        Object.defineProperty(row, name, { value, writable: true, configurable: true })
      else row[name] = value
    }
    return row
  }

  /** Leaves out what is undefined. Hidden columns of a row count, and knex's raw SQL passes as it is. */
  encode(values: Row): Row {
    const given = Object.getOwnPropertyNames(values).filter((name) => values[name] !== undefined)
    return Object.fromEntries(
      given.map((name) => {
        const value = values[name]
        const isSql = typeof (value as { toSQL?: unknown } | null)?.toSQL === 'function'
        return [name, value === null || isSql ? value : (this.#encoders.get(name)?.(value) ?? value)]
      }),
    )
  }

  /** The value as this column could hold it, or nothing if no row can have it there. */
  keyOf(column: string): (value: unknown) => unknown {
    const { parse } = keyParser(this.columns.get(column)!)
    return (value) => (/^(string|number|bigint)$/.test(typeof value) ? parse(String(value)) : undefined)
  }

  /** Finds the first row, by key, whose columns equal the values. It is prepared on first use. */
  finder(columns: string[]): RowQuery {
    const isUnique = columns.includes(this.key)
    const sql = `select * from ?? where ${columns.map(() => '?? = ?').join(' and ')}${isUnique ? '' : ' order by ??'} limit 1`
    const decode = (raw: Row | undefined): Row | undefined => raw && this.decode(raw)
    let query: RowQuery | undefined
    return (values) => {
      const found = (query ??= this.database.prepare(sql, [this.name, ...columns, this.key]))(values)
      return found instanceof Promise ? found.then(decode) : decode(found)
    }
  }
}
