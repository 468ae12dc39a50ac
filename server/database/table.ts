import { narrowed, type Column } from './column.js'
import type { Database } from './database.js'
import type { Row, RowQuery } from './dialect.js'
import { keyParser } from './keys.js'
import { decoderFor, encoderFor, type Conversion } from './values.js'

interface TableOptions {
  name: string
  columns: Column[]
  key: string
  hidden: string[]
  /** The tables of all models, whose columns a join may bring in. */
  neighbours: ReadonlyMap<string, Table>
}

interface Reader {
  decode: Conversion
  hidden: boolean
}

/** Turns a table's rows into the same values on every database, and back. */
export class Table {
  readonly name: string
  readonly key: string
  readonly columns: ReadonlyMap<string, Column>
  readonly #neighbours: TableOptions['neighbours']
  readonly #readers: Map<string, Reader>
  readonly #encoders: Map<string, Conversion | undefined>

  constructor(
    readonly database: Database,
    { name, columns, key, hidden, neighbours }: TableOptions,
  ) {
    this.name = name
    this.key = key
    this.columns = new Map(columns.map((column) => [column.name, column]))
    this.#neighbours = neighbours
    this.#readers = new Map(
      columns.map((it) => [it.name, { decode: decoderFor(it), hidden: hidden.includes(it.name) }]),
    )
    this.#encoders = new Map(columns.map((it) => [it.name, encoderFor(it)]))
  }

  /** A hidden column is not enumerable, so neither JSON nor a spread carries it along. */
  decode(raw: Row): Row {
    const row: Row = {}
    for (const name in raw) {
      const { decode, hidden } = this.#readers.get(name) ?? this.#foreignReader(name)
      const value = raw[name] === null ? null : decode(raw[name])
      if (hidden) Object.defineProperty(row, name, { value, writable: true, configurable: true })
      else row[name] = value
    }
    return row
  }

  /** A result does not say which table a column is from, so it is hidden if any model hides that name. */
  #foreignReader(name: string): Reader {
    const namesakes = [...this.#neighbours.values()].flatMap((table) => {
      // MySQL names a result's column as the query spelt it.
      const column = table.columns.get(name) ?? table.columns.get(name.toLowerCase())
      return column ? { kind: column.kind, ...table.#readers.get(column.name)! } : []
    })
    const agreed = namesakes.every(({ kind }) => kind === namesakes[0]!.kind) ? namesakes[0] : undefined
    return { decode: agreed?.decode ?? narrowed, hidden: namesakes.some(({ hidden }) => hidden) }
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
