import type { Row } from './dialect.js'
import { decodeRow } from './rows.js'
import { batchesOf, filterSql, isText, MOST_VALUES } from './sql.js'
import type { Table } from './table.js'

/** Columns in one result, well within what every database takes. */
const MOST_COLUMNS = 1000

/** Which rows count, and how values are compared. Values are as `table.keyOf` gives them, or null. */
export interface Among {
  where: { column: string; value: unknown }[]
  /** The row with this key does not count. */
  ignoredKey: unknown
  ignoreCase: boolean
}

/** Asks whether a column has values, as the database itself compares them. */
export class Presence {
  /** What follows the test of the column, with the values that it binds. */
  readonly #condition: string
  readonly #bound: unknown[]
  readonly #ignoresCase: boolean

  constructor(
    private readonly table: Table,
    private readonly column: string,
    { where, ignoredKey, ignoreCase }: Among,
  ) {
    const tests = where.map(({ column, value }) =>
      filterSql(
        table,
        value === null
          ? { column, operator: 'null', isNull: true }
          : { column, operator: 'in', values: [value] },
      ),
    )
    if (ignoredKey !== undefined) {
      tests.push({
        text: `${table.database.quote(table.key)} <> ?`,
        values: [table.stored(table.key, ignoredKey)],
      })
    }
    this.#condition = tests.map(({ text }) => ` and ${text}`).join('')
    this.#bound = tests.flatMap(({ values }) => values)
    this.#ignoresCase = ignoreCase && isText(table.columnNamed(column))
  }

  async has(value: unknown): Promise<boolean> {
    const query = this.table.database.prepare(this.#sqlForOne(), [this.table.name])
    return (await query([this.#stored(value), ...this.#bound])) !== undefined
  }

  /**
   * Answers for many values in a few queries. It leaves out those of a query that the database refused for
   * one of them, such as an unknown label of an enum.
   */
  async ofMany(values: unknown[]): Promise<Map<unknown, boolean>> {
    const answers = new Map<unknown, boolean>()
    for (const batch of batchesOf(values, MOST_VALUES)) await this.#answer(batch, answers)
    return answers
  }

  async #answer(values: unknown[], answers: Map<unknown, boolean>): Promise<void> {
    const found = await this.#storedAmong(values)
    if (!found) return
    const isFound = (value: unknown): boolean =>
      found.has(this.#ignoresCase ? String(value).toLowerCase() : value)
    if (found.size === 0) {
      for (const value of values) answers.set(value, false)
      return
    }
    const open: unknown[] = []
    for (const value of values) {
      if (isFound(value)) answers.set(value, true)
      else open.push(value)
    }
    if (open.length === 0) return
    // The database may take a value for one that is spelt otherwise, so the rest are not yet known to be absent.
    if (open.length < values.length) return this.#answer(open, answers)
    for (const batch of batchesOf(open, MOST_COLUMNS)) await this.#answerEach(batch, answers)
  }

  /** The values that the column has among these, as it spells them, or else in lower case. */
  async #storedAmong(values: unknown[]): Promise<Set<unknown> | undefined> {
    const { table, column } = this
    const slots = values.map(() => this.#compared('?')).join(', ')
    const sql = `select distinct ?? from ?? where ${this.#comparedColumn()} in (${slots})${this.#condition}`
    const bindings = [...values.map((value) => this.#stored(value)), ...this.#bound]
    const rows = await table.database.select(sql, [column, table.name], bindings)
    const keyOf = table.keyOf(column)
    const stored = rows?.map((row) => keyOf(decodeRow(table, row)[column]))
    return stored && new Set(this.#ignoresCase ? stored.map((it) => String(it).toLowerCase()) : stored)
  }

  async #answerEach(values: unknown[], answers: Map<unknown, boolean>): Promise<void> {
    const columns = values.map((_, at) => `(${this.#sqlForOne()}) as c${at}`)
    const bindings = values.flatMap((value) => [this.#stored(value), ...this.#bound])
    const rows = await this.table.database.select(`select ${columns.join(', ')}`, [this.table.name], bindings)
    if (rows) values.forEach((value, at) => answers.set(value, (rows[0] as Row)[`c${at}`] !== null))
  }

  #sqlForOne(): string {
    return `select 1 from ?? where ${this.#comparedColumn()} = ${this.#compared('?')}${this.#condition} limit 1`
  }

  #comparedColumn(): string {
    return this.#compared(this.table.database.quote(this.column))
  }

  #compared(expression: string): string {
    return this.#ignoresCase ? this.table.database.dialect.text.folded(expression) : expression
  }

  #stored(value: unknown): unknown {
    return this.table.stored(this.column, value)
  }
}
