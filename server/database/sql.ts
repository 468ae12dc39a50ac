// Conditions and orders as SQL that gives the same rows on every database.

import type { Column } from './column.js'
import type { Sql } from './dialect.js'
import type { Table } from './table.js'
import { toDate } from './values.js'

export const ORDERINGS = { gt: '>', gte: '>=', lt: '<', lte: '<=' } as const

/** Its values are as `table.keyOf` gives them. As in SQL, a row with null passes no comparison. */
export type Filter = { column: string } & (
  | { operator: 'in'; values: unknown[] }
  | { operator: 'ne' | keyof typeof ORDERINGS; value: unknown }
  | { operator: 'null'; isNull: boolean }
)

export interface Order {
  column: string
  isDescending: boolean
}

export function isText({ kind }: Column): boolean {
  return kind === 'string' || kind === 'other'
}

export function isTime({ kind, variant }: Column): boolean {
  return kind === 'string' && variant === 'time'
}

/** `qualifier` is the table's name or alias, in a query that may have other tables. */
export function filterSql(table: Table, filter: Filter, qualifier?: string): Sql {
  const column = table.columnNamed(filter.column)
  const name = table.database.quote(qualifier ? `${qualifier}.${column.name}` : column.name)
  if (filter.operator === 'null') return { text: `${name} is ${filter.isNull ? '' : 'not '}null`, values: [] }

  const given = filter.operator === 'in' ? filter.values : [filter.value]
  const values = given.map((value) => table.stored(column.name, value))
  if (column.kind === 'datetime' && !table.database.dialect.keepsMomentsAsText) {
    return momentSql(name, filter.operator, values)
  }
  if (filter.operator === 'in') return amongSql(table, column, name, values)
  const form = filter.operator === 'ne' ? equalForm : orderedForm
  const operator = filter.operator === 'ne' ? '<>' : ORDERINGS[filter.operator]
  return { text: `${form(table, column, name)} ${operator} ${form(table, column, '?')}`, values }
}

/** JSON shows a moment to the millisecond and the column may hold more digits, so a value stands for its whole millisecond. */
function momentSql(name: string, operator: Exclude<Filter['operator'], 'null'>, starts: unknown[]): Sql {
  const endOf = (start: unknown): string =>
    `${(toDate(start) as Date).toISOString().slice(0, -1).replace('T', ' ')}999`
  if (operator === 'in' || operator === 'ne') {
    const within = starts.map(() => `${name} between ? and ?`).join(' or ')
    return {
      text: `${operator === 'ne' ? 'not ' : ''}(${within})`,
      values: starts.flatMap((start) => [start, endOf(start)]),
    }
  }
  const values = operator === 'gt' || operator === 'lte' ? starts.map(endOf) : starts
  return { text: `${name} ${ORDERINGS[operator]} ?`, values }
}

function amongSql(table: Table, column: Column, name: string, given: unknown[]): Sql {
  const values = padded(given)
  const exact = inSql(equalForm(table, column, name), equalForm(table, column, '?'), values.length)
  if (!isText(column) || !table.database.dialect.text.exactSkipsIndex) return { text: exact, values }
  return { text: `${inSql(name, '?', values.length)} and ${exact}`, values: values.concat(values) }
}

/** Like a filter's `in`, except that the column's own collation says which texts are equal. */
export function collatedAmongSql({ database }: Table, column: string, given: unknown[]): Sql {
  const values = padded(given)
  return { text: inSql(database.quote(column), '?', values.length), values }
}

function inSql(subject: string, slot: string, count: number): string {
  return count === 1 ? `${subject} = ${slot}` : `${subject} in (${`${slot}, `.repeat(count - 1)}${slot})`
}

/** Repeats the last value up to a power of two, so that lists of many lengths share one prepared statement. */
function padded(values: unknown[]): unknown[] {
  if (values.length <= 2) return values
  const size = 2 ** Math.ceil(Math.log2(values.length))
  const all = values.slice()
  while (all.length < size) all.push(values.at(-1))
  return all
}

function equalForm(table: Table, column: Column, sql: string): string {
  // The text of PostgreSQL's `inet` has a mask, which a row does not show.
  if (column.variant === 'inet') return sql
  // MySQL shows six digits of a `float`, and would compare all that it has with a double.
  if (column.variant === 'float') return `(concat(cast(${sql} as float)) + 0)`
  if (isText(column) && !isTime(column)) return table.database.dialect.text.exact(sql)
  return orderedForm(table, column, sql)
}

/** Text goes without regard to case. A time or a moment that is kept as text may be spelt in several ways. */
function orderedForm({ database: { dialect } }: Table, column: Column, sql: string): string {
  if (column.kind === 'datetime' || isTime(column)) {
    return dialect.keepsMomentsAsText ? `julianday(${sql})` : sql
  }
  if (column.variant === 'float' && sql === '?') return 'cast(? as float)'
  return isText(column) ? dialect.text.folded(shownForm(column, sql)) : sql
}

/** The text that a row shows for the column. */
function shownForm({ variant }: Column, sql: string): string {
  return variant === 'inet' ? `abbrev(${sql}::inet)` : sql
}

/** Finds the piece in any of the columns, in any case. No character of it is a wildcard. */
export function searchSql(table: Table, columns: string[], piece: string): Sql {
  const { database } = table
  const { folded, position } = database.dialect.text
  const tests = columns.map((name) => {
    const text = shownForm(table.columnNamed(name), database.quote(name))
    return `${position}(${folded(text)}, ${folded('?')}) > 0`
  })
  return { text: `(${tests.join(' or ')})`, values: columns.map(() => piece) }
}

/** Null comes before every value. The key settles ties, so that no row is on two pages. */
export function orderSql(table: Table, orders: Order[]): string {
  const { database } = table
  const terms = orders.flatMap(({ column: name, isDescending }) => {
    const column = table.columnNamed(name)
    const quoted = database.quote(name)
    let direction = isDescending ? ' desc' : ''
    if (column.nullable && database.dialect.sortsNullLast) {
      direction += isDescending ? ' nulls last' : ' nulls first'
    }
    const term = orderedForm(table, column, quoted) + direction
    // Moments that another program stored as numbers have no day, and sort as they are.
    const mayBeNumber = column.kind === 'datetime' && database.dialect.keepsMomentsAsText
    return mayBeNumber ? [term, `iif(typeof(${quoted}) = 'text', null, ${quoted})${direction}`] : term
  })
  return [...terms, database.quote(table.key)].join(', ')
}

/** With a space before it, or empty for no conditions. */
export function whereSql(conditions: Sql[]): Sql {
  const { text, values } = allOf(conditions)
  return { text: text && ` where ${text}`, values }
}

export function allOf(conditions: Sql[]): Sql {
  const all: Sql = { text: '', values: [] }
  for (const { text, values } of conditions) {
    all.text = all.text ? `${all.text} and ${text}` : text
    for (const value of values) all.values.push(value)
  }
  return all
}
