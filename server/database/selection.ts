import type { Row, RowQuery, Sql } from './dialect.js'
import { decodeRow } from './rows.js'
import { filterSql, whereSql } from './sql.js'
import { DELETED_AT, type Table } from './table.js'

/**
 * The rows of a table that count: those within a scope that are not soft-deleted. Every query of a model starts from
 * its conditions, whether it binds, lists, counts, writes or includes.
 */
export class Selection {
  constructor(
    readonly table: Table,
    /** By column, the value that it must have, as `table.keyOf` gives it. */
    readonly scope: Readonly<Row> = {},
    private readonly hasTrashed = false,
  ) {}

  get isScoped(): boolean {
    return Object.keys(this.scope).length > 0
  }

  withTrashed(): Selection {
    return new Selection(this.table, this.scope, true)
  }

  /** `qualifier` is the table's name or alias, in a query that may have other tables. */
  conditions(qualifier?: string): Sql[] {
    const { table, scope } = this
    const conditions = Object.keys(scope).map((column) =>
      filterSql(table, { column, operator: 'in', values: [scope[column]] }, qualifier),
    )
    if (table.softDeletes && !this.hasTrashed) {
      conditions.push(filterSql(table, { column: DELETED_AT, operator: 'null', isNull: true }, qualifier))
    }
    return conditions
  }

  /** The SQL from `from` on, for the rows that also meet these conditions. */
  from(conditions: Sql[]): Sql {
    const { text, values } = whereSql([...conditions, ...this.conditions()])
    return { text: `from ${this.table.database.quote(this.table.name)}${text}`, values }
  }

  /** Finds the first row, by key, whose columns equal the values. It is prepared on first use. */
  finder(columns: string[]): RowQuery {
    const { table } = this
    const decode = (raw: Row | undefined): Row | Promise<Row> | undefined => {
      const learning = table.learn(raw ?? {})
      if (!raw) return undefined
      return learning ? learning.then(() => decodeRow(table, raw)) : decodeRow(table, raw)
    }
    let query: RowQuery | undefined
    return (values, mayShare) => {
      query ??= this.#prepareFinder(columns)
      return query(
        values.map((value, at) => table.stored(columns[at]!, value)),
        mayShare,
      ).then(decode)
    }
  }

  #prepareFinder(columns: string[]): RowQuery {
    const { database, key } = this.table
    const from = this.from(columns.map((column) => ({ text: `${database.quote(column)} = ?`, values: [] })))
    const order = columns.includes(key) ? '' : ` order by ${database.quote(key)}`
    const query = database.prepare(`select * ${from.text}${order} limit 1`, [])
    return from.values.length === 0
      ? query
      : (values, mayShare) => query(values.concat(from.values), mayShare)
  }
}
