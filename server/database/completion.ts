// What a model adds to each knex query of its own, just before the SQL is written.

import type { Knex } from 'knex'
import { isMapping } from '../manifest/located.js'
import { conditionsOf, ModelContext, type Condition, type QueryParts } from './client.js'
import type { Row } from './dialect.js'
import { bareName, isRaw, qualifierOf, type QueryTables } from './query-tables.js'
import { encodeRow, isPlainRow } from './rows.js'
import { isRead, ownMentionIn, withScopedTables, withScopedWrite } from './scoping.js'
import type { Selection } from './selection.js'
import { allOf, needsRounding, roundedSql } from './sql.js'
import { CREATED_AT, UPDATED_AT, type Table } from './table.js'

export function completed(selection: Selection, query: QueryParts, tables: QueryTables): QueryParts {
  const { table, isScoped } = selection
  const qualifier = qualifierOf(table.name, tables)
  let parts = { ...query, _single: table.timestamps ? stamped(table, query) : query._single }
  if (query._method === 'update') parts._single = withRoundedDecimals(table, parts._single)
  if (isScoped) {
    parts = withScopedTables(selection, { ...parts, _single: withScopedWrite(selection, parts) }, qualifier)
  }
  if (query._method === 'insert' || qualifier === undefined) return parts
  return { ...parts, _statements: limited(selection, parts._statements, qualifier) }
}

/** A subquery that is written as a function has no model, and must stay within the scope all the same. */
export function contextOfCallbacks(selection: Selection): ModelContext | undefined {
  if (!selection.isScoped) return undefined
  const complete = (query: QueryParts): QueryParts => {
    const qualifier = isRead(query) ? ownMentionIn(query._single.table, selection) : undefined
    const parts = withScopedTables(selection, query, qualifier)
    if (qualifier === undefined) return parts
    return { ...parts, _statements: limited(selection.withTrashed(), parts._statements, qualifier) }
  }
  const context = new ModelContext({ complete })
  return Object.assign(context, { ofCallbacks: context })
}

/** The query's own conditions go in brackets, so that no `or` among them reaches past the selection. */
function limited(selection: Selection, statements: Condition[], qualifier: string): Condition[] {
  const { text, values } = allOf(selection.conditions(qualifier))
  if (text === '') return statements
  const own = statements.filter(({ grouping }) => grouping === 'where')
  return [
    ...statements.filter(({ grouping }) => grouping !== 'where'),
    bracketed((builder) => conditionsOf(builder).push(...own)),
    bracketed((builder) => builder.whereRaw(text, values as Knex.Value[])),
  ]
}

function bracketed(fill: (builder: Knex.QueryBuilder) => void): Condition {
  return { grouping: 'where', type: 'whereWrapped', bool: 'and', value: fill }
}

/** What the database works out for a decimal that it keeps as a float is rounded, as a real decimal would be. */
function withRoundedDecimals(table: Table, single: QueryParts['_single']): QueryParts['_single'] {
  const { knex } = table.database
  const sums = Object.entries(single.counter ?? {}).map(([name, step]) => [
    name,
    knex.raw('?? + ?', [name, step]),
  ])
  const values = { ...(Object.fromEntries(sums) as Row), ...single.update }
  const rounded = Object.entries(values).flatMap(([name, value]) => {
    const column = table.converterOf(bareName(name))?.column
    if (!column || !needsRounding(column) || !isRaw(value)) return []
    return [[name, knex.raw(roundedSql(column, '(?)'), [value])]]
  })
  return { ...single, update: { ...single.update, ...Object.fromEntries(rounded) } }
}

/** Adds the timestamps to a write. One that the query sets itself stays. */
function stamped(table: Table, { _method: method, _single: single }: QueryParts): QueryParts['_single'] {
  const now = new Date()
  const touched = encodeRow(table, { [UPDATED_AT]: now })
  if (method === 'update') {
    const changesNothing = Object.keys({ ...single.update, ...single.counter }).length === 0
    return changesNothing ? single : { ...single, update: { ...touched, ...single.update } }
  }
  const rows = [single.insert].flat()
  if (method !== 'insert' || rows.length === 0 || !rows.every(isPlainRow)) return single
  const created = encodeRow(table, { [CREATED_AT]: now })
  return {
    ...single,
    insert: rows.map((row) => ({ ...created, ...touched, ...row })),
    merge: single.merge && { updates: mergedWith(touched, single.merge.updates, rows) },
  }
}

/** A row that an upsert finds keeps its `created_at`. `updates` is knex's: values, columns, or nothing for all. */
function mergedWith(touched: Row, updates: unknown, rows: Row[]): unknown {
  if (isMapping(updates)) return { ...touched, ...updates }
  const columns = updates ? [updates].flat() : rows.flatMap((row) => Object.keys(row))
  return [...new Set([...columns, UPDATED_AT])]
}
