// Conditions and orders as SQL that gives the same rows on every database.

import type { Column } from './column.js'
import type { Sql } from './dialect.js'
import type { Table } from './table.js'
import { toDate } from './values.js'

/** Values in one `in (…)`, well within what every database binds. */
export const MOST_VALUES = 10_000

export const ORDERINGS = { gt: '>', gte: '>=', lt: '<', lte: '<=' } as const

const OPERATORS = { ...ORDERINGS, ne: '<>' }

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

  const { operator } = filter
  const values = (operator === 'in' ? filter.values : [filter.value]).map((it) =>
    table.stored(column.name, it),
  )
  if (column.kind === 'datetime' && (!table.database.dialect.keepsMomentsAsText || values.some(isDay))) {
    return momentSql(table, column, name, { operator, values })
  }
  const comparison = comparisonSql(table, column, name, { operator, values })
  return isUntyped(column) ? orAsNumber(name, { operator, values }, comparison) : comparison
}

interface Comparison {
  operator: Exclude<Filter['operator'], 'null'>
  values: unknown[]
}

function comparisonSql(table: Table, column: Column, name: string, { operator, values }: Comparison): Sql {
  if (operator === 'in') return amongSql(table, column, name, values)
  const form = operator === 'ne' ? equalForm : orderedForm
  return { text: `${form(table, column, name)} ${OPERATORS[operator]} ${form(table, column, '?')}`, values }
}

/** Only each value of such a column says whether it is text or a number. */
function isUntyped({ kind, variant }: Column): boolean {
  return kind === 'other' && variant === 'untyped'
}

/** A float is compared by the digits that it is sure to hold, so that a sum of 0.1 and 0.2 is 0.3. */
function orAsNumber(name: string, { operator, values }: Comparison, asText: Sql): Sql {
  const numbers = padded(values).map((it) => (/^-?\d+(\.\d+)?(e[+-]?\d+)?$/i.test(String(it)) ? it : null))
  const floats = numbers.map((it) => (it === null ? null : Number(it).toPrecision(15)))
  const slot = 'cast(? as numeric)'
  const compared = (subject: string): string =>
    operator === 'in' ? inSql(subject, slot, numbers.length) : `${subject} ${OPERATORS[operator]} ${slot}`
  const asFloat = compared(`cast(printf('%.15g', ${name}) as real)`)
  return {
    text: `case typeof(${name}) when 'integer' then ${compared(name)} when 'real' then ${asFloat} else ${asText.text} end`,
    values: [...numbers, ...floats, ...asText.values],
  }
}

/** As a filter's value for a moment. */
export function isDay(value: unknown): boolean {
  return typeof value === 'string' && /^\d{4}-\d\d-\d\d$/.test(value)
}

/**
 * A day stands for the whole day. JSON shows a moment to the millisecond and the column may hold more digits, so
 * a moment stands for its whole millisecond.
 */
function momentSql(
  table: Table,
  column: Column,
  name: string,
  { operator, values: starts }: Comparison,
): Sql {
  const [subject, slot] = [name, '?'].map((sql) => orderedForm(table, column, sql))
  // SQLite would round further digits up.
  const microseconds = table.database.dialect.keepsMomentsAsText ? '' : '999'
  const endOf = (start: unknown): string => {
    const last = isDay(start) ? `${String(start)}T23:59:59.999Z` : (toDate(start) as Date).toISOString()
    return last.slice(0, -1).replace('T', ' ') + microseconds
  }
  if (operator === 'in' || operator === 'ne') {
    const within = starts.map(() => `${subject} between ${slot} and ${slot}`).join(' or ')
    return {
      text: `${operator === 'ne' ? 'not ' : ''}(${within})`,
      values: starts.flatMap((start) => [start, endOf(start)]),
    }
  }
  const values = operator === 'gt' || operator === 'lte' ? starts.map(endOf) : starts
  return { text: `${subject} ${ORDERINGS[operator]} ${slot}`, values }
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

export function batchesOf<Item>(items: Item[], size: number): Item[][] {
  return Array.from({ length: Math.ceil(items.length / size) }, (_, at) =>
    items.slice(at * size, (at + 1) * size),
  )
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
  if (column.variant === 'float' && !needsRounding(column)) return `(concat(cast(${sql} as float)) + 0)`
  if (isText(column) && !isTime(column)) return table.database.dialect.text.exact(sql)
  return orderedForm(table, column, sql)
}

/** Text goes without regard to case. A time or a moment that is kept as text may be spelt in several ways. */
function orderedForm({ database: { dialect } }: Table, column: Column, sql: string): string {
  if (column.kind === 'datetime' || isTime(column)) {
    return dialect.keepsMomentsAsText ? `julianday(${sql})` : sql
  }
  if (needsRounding(column)) return sql === '?' ? asDecimal(sql) : roundedSql(column, sql)
  if (column.variant === 'float' && sql === '?') return 'cast(? as float)'
  // Without a type in the column, SQLite would not take the digits of a text for a number.
  if (column.variant === 'untyped' && NUMERIC_KINDS.includes(column.kind)) return asDecimal(sql)
  return isText(column) ? dialect.text.folded(shownForm(column, sql)) : sql
}

const NUMERIC_KINDS: Column['kind'][] = ['integer', 'number', 'decimal', 'boolean']

/** A decimal that is kept as a float: after 0.1 + 0.2 it shows 0.30, and holds a little more. */
export function needsRounding({ kind, keepsFloats = false, scale = 0 }: Column): boolean {
  return kind === 'decimal' && keepsFloats && scale > 0
}

export function roundedSql({ scale }: Column, sql: string): string {
  return `round(${asDecimal(sql)}, ${scale})`
}

function asDecimal(sql: string): string {
  return `cast(${sql} as decimal(65, 30))`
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
    // Rounding changes no order, and would keep an index out of use.
    const form = needsRounding(column) ? quoted : orderedForm(table, column, quoted)
    const isNumber = `typeof(${quoted}) in ('integer', 'real')`
    const term = (isUntyped(column) ? `iif(${isNumber}, ${quoted}, ${form})` : form) + direction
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
