// What a model adds to each knex query of its own, just before the SQL is written.

import type { Knex } from 'knex'
import { isMapping } from '../manifest/located.js'
import { conditionsOf, type Condition, type QueryParts } from './client.js'
import type { Row } from './dialect.js'
import { qualifierOf, type QueryTables } from './query-tables.js'
import { encodeRow } from './rows.js'
import type { Selection } from './selection.js'
import { allOf } from './sql.js'
import { CREATED_AT, UPDATED_AT, type Table } from './table.js'

export function completed(selection: Selection, query: QueryParts, tables: QueryTables): QueryParts {
  const { table } = selection
  const { _method: method, _single: single, _statements: statements } = query
  return {
    _method: method,
    _single: scoped(selection, method, table.timestamps ? stamped(table, query) : single),
    _statements: method === 'insert' ? statements : limited(selection, statements, tables),
  }
}

/** The query's own conditions go in brackets, so that no `or` among them reaches past the selection. */
function limited(selection: Selection, statements: Condition[], tables: QueryTables): Condition[] {
  const qualifier = qualifierOf(selection.table.name, tables)
  const { text, values } = allOf(qualifier === undefined ? [] : selection.conditions(qualifier))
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

/** No write puts a row outside the scope, or changes one that is there. */
function scoped(
  { table, scope }: Selection,
  method: string,
  single: QueryParts['_single'],
): QueryParts['_single'] {
  if (Object.keys(scope).length === 0) return single
  if (single.merge) {
    throw new Error(`An upsert could change a row of \`${table.name}\` outside the resource's scope`)
  }
  const filled = encodeRow(table, scope)
  if (method === 'update') {
    // An identity cannot change, and PostgreSQL refuses even the value that it has.
    const kept = Object.entries(filled).filter(([name]) => table.columnNamed(name).generated !== 'identity')
    return { ...single, update: { ...single.update, ...Object.fromEntries(kept) } }
  }
  const rows = [single.insert].flat()
  return method === 'insert' && rows.every(isPlainRow)
    ? { ...single, insert: rows.map((row) => ({ ...row, ...filled })) }
    : single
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

function isPlainRow(value: unknown): value is Row {
  return isMapping(value) && !('toSQL' in value)
}

/** A row that an upsert finds keeps its `created_at`. `updates` is knex's: values, columns, or nothing for all. */
function mergedWith(touched: Row, updates: unknown, rows: Row[]): unknown {
  if (isMapping(updates)) return { ...touched, ...updates }
  const columns = updates ? [updates].flat() : rows.flatMap((row) => Object.keys(row))
  return [...new Set([...columns, UPDATED_AT])]
}
