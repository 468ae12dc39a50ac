// Converts what the conditions of a model's knex query compare a column with.

import type { Knex } from 'knex'
import { conditionsOf, ModelContext, type Condition } from './client.js'
import type { Column } from './column.js'
import { bareName, type QueryTables } from './query-tables.js'
import type { Table } from './table.js'
import { operandEncoderFor, timestampText, toDate, type Conversion } from './values.js'

const GROUPS = ['whereWrapped', 'havingWrapped']
const COMPARISONS = ['whereBasic', 'whereIn', 'whereBetween', 'havingBasic', 'havingIn', 'havingBetween']
const OPERATORS = ['=', '<', '<=', '>', '>=', '<>', '!=', 'in', 'not in', 'between', 'not between']
const DAY_MS = 86_400_000

type Group = (this: Knex.QueryBuilder, builder: Knex.QueryBuilder) => void

/** Converts the values that a condition compares a column with, so that it finds the same rows everywhere. */
export function encodeCondition(table: Table, condition: Condition, tables: QueryTables): Condition {
  const { type, column: reference, operator = '=', value, asColumn } = condition
  if (GROUPS.includes(type) && typeof value === 'function') {
    const encode = (inner: Condition): Condition => encodeCondition(table, inner, tables)
    return { ...condition, value: withEncoding(value as Group, encode) }
  }
  if (!COMPARISONS.includes(type) || asColumn || !OPERATORS.includes(String(operator).toLowerCase())) {
    return condition
  }

  if (Array.isArray(reference)) {
    return withEncodedTuples(
      condition,
      reference.map((it) => encoderOf(table, it, tables)),
    )
  }
  const encode = encoderOf(table, reference, tables)
  if (!encode) return condition
  const encoded = { ...condition, value: Array.isArray(value) ? value.map(encode) : encode(value) }
  const comparesMoments = [encoded.value].flat().every((it) => it instanceof Date)
  const { knex, dialect } = table.database
  return comparesMoments && dialect.keepsMomentsAsText ? comparingMoments(encoded, knex) : encoded
}

/** A group's conditions are added to a builder of their own. */
function withEncoding(group: Group, encode: ModelContext['encode']): Group {
  return (builder) => {
    const context = new ModelContext({ ...(builder.queryContext() as ModelContext | undefined), encode })
    group.call(builder.queryContext(context), builder)
  }
}

/** What is neither a plain value nor a moment, such as a subquery, stays as it is. */
function encoderOf(table: Table, reference: unknown, tables: QueryTables): Conversion | undefined {
  const column = typeof reference === 'string' ? columnMeantBy(table, reference, tables) : undefined
  const encode = column && operandEncoderFor(column)
  if (!encode) return undefined
  const keepsMicroseconds = column.kind === 'datetime' && !table.database.dialect.keepsMomentsAsText
  return (value) => {
    if (value instanceof Date) return encode(value)
    if (typeof value !== 'string') return value
    const finer = keepsMicroseconds ? finerThanDate(value) : undefined
    return finer ?? encode(value)
  }
}

/** The column that a query means by `at`, `events.at` or a joined `u.at`, if it is one of a model's table. */
export function columnMeantBy(table: Table, reference: string, tables: QueryTables): Column | undefined {
  const [name = '', qualifier] = reference.split('.').reverse()
  const known = [table, ...table.neighbours()]
  const candidates = qualifier === undefined ? [...tables.values()] : [tables.get(qualifier) ?? qualifier]
  for (const candidate of candidates) {
    const converter = known.find((it) => bareName(it.name) === candidate)?.converterOf(name)
    if (converter) return converter.column
  }
  return undefined
}

/** A moment with more digits than a `Date` holds, as text in UTC, which is the zone of every session. */
function finerThanDate(text: string): string | undefined {
  const fraction = /:\d\d(\.\d{4,})/.exec(text)?.[1]
  const whole = fraction && toDate(text.replace(fraction, ''))
  return whole instanceof Date ? timestampText(whole) + fraction : undefined
}

/** As in `whereIn(['a', 'b'], [[1, 2]])`. */
function withEncodedTuples(condition: Condition, encoders: (Conversion | undefined)[]): Condition {
  if (!Array.isArray(condition.value)) return condition
  const encodeTuple = (tuple: unknown): unknown =>
    Array.isArray(tuple) ? tuple.map((value: unknown, at) => encoders[at]?.(value) ?? value) : tuple
  return { ...condition, value: condition.value.map(encodeTuple) }
}

/**
 * On SQLite, rows that were not written through a model may spell a moment with `T` or an offset, so both
 * sides are compared as numbers. A range of whole days around that lets an index do the searching.
 */
function comparingMoments(condition: Condition, knex: Knex): Condition {
  const { column, value, type } = condition
  const asNumber = (moment: unknown): Knex.Raw => knex.raw('julianday(?)', [moment as Date])
  const exact = {
    ...condition,
    column: knex.raw('julianday(??)', [column as string]),
    value: Array.isArray(value) ? value.map(asNumber) : asNumber(value),
  }
  const operator = String(condition.operator ?? '=')
  if (!type.startsWith('where') || condition.not || operator === '<>' || operator === '!=') return exact

  const times = ([value].flat() as Date[]).map(Number).sort((a, b) => a - b)
  const dayOf = (time: number): string => new Date(time).toISOString().slice(0, 10)
  const [from, until] = [dayOf(times[0]! - DAY_MS), dayOf(times.at(-1)! + 2 * DAY_MS)]
  // Outside the years 0000 to 9999, days do not sort as text.
  const sorts = (day: string): boolean => /^\d{4}-/.test(day)
  const group: Group = (builder) => {
    if (!operator.startsWith('<') && sorts(from)) builder.where(column as string, '>=', from)
    if (!operator.startsWith('>') && sorts(until)) builder.where(column as string, '<', until)
    conditionsOf(builder).push({ ...exact, bool: 'and' })
  }
  return { grouping: 'where', type: 'whereWrapped', bool: condition.bool, value: group }
}
