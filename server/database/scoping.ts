// Keeps each knex query of a scoped model within its scope: what it writes, and every further mention of its table.

import type { Knex } from 'knex'
import { escapePattern } from '../manifest/escape-pattern.js'
import { mayBeSameTable } from '../manifest/table-names.js'
import type { Condition, QueryParts } from './client.js'
import type { Row } from './dialect.js'
import { bareName, isAliasMapping, isRaw, splitAlias } from './query-tables.js'
import { encodeRow, isPlainRow } from './rows.js'
import type { Selection } from './selection.js'
import { whereSql } from './sql.js'

/** No write puts a row outside the scope, or changes one that is there. */
export function withScopedWrite(
  selection: Selection,
  { _method: method, _single: single }: QueryParts,
): QueryParts['_single'] {
  const { table, scope } = selection
  if (method === 'upsert' || single.merge) throw beyondScope('An upsert', selection)
  if (method === 'truncate') throw beyondScope('`truncate`', selection)
  const filled = encodeRow(table, scope)
  if (method === 'update') {
    // An identity cannot change, and PostgreSQL refuses even the value that it has.
    const kept = Object.entries(filled).filter(([name]) => table.columnNamed(name).generated !== 'identity')
    const update = { ...withoutScopeColumns(single.update, selection), ...Object.fromEntries(kept) }
    return { ...single, update, counter: withoutScopeColumns(single.counter, selection) }
  }
  if (method !== 'insert') return single
  const rows = [single.insert].flat()
  if (!rows.every(isPlainRow)) throw beyondScope('An insert of anything but plain rows', selection)
  return { ...single, insert: rows.map((row) => ({ ...withoutScopeColumns(row, selection), ...filled })) }
}

/** In whatever spelling, since a database may take `POSTS.Team_Id` for `team_id`. */
function withoutScopeColumns(values: object = {}, { table, scope }: Selection): Row {
  const isOfScope = (name: string): boolean =>
    Object.hasOwn(scope, table.converterOf(bareName(name))?.column.name ?? name)
  return Object.fromEntries(Object.entries(values).filter(([name]) => !isOfScope(name)))
}

/**
 * Puts the rows within the scope in the table's place wherever the query names it, as in a join to itself. `limited`
 * is what the query calls the one mention that its `where` limits, which stays.
 */
export function withScopedTables(selection: Selection, query: QueryParts, limited?: string): QueryParts {
  const { _single: single, _statements: statements } = query
  const { name: own, database } = selection.table
  let spared = limited

  /** Nothing for a name that can stay. */
  const standInFor = (name: string, qualifier: string, schema?: string): Knex.Raw | undefined => {
    if (!mayBeSameTable(bareName(name), own)) return undefined
    if (qualifier === spared) return (spared = undefined)
    const { text, values } = whereSql(selection.withTrashed().conditions())
    const bindings = [schema ? `${schema}.${name}` : name, ...values] as Knex.RawBinding[]
    return database.knex.raw(`(select * from ??${text})`, bindings)
  }

  const scoped = (written: unknown, schema?: string): unknown => {
    if (isRaw(written)) return checkedRaw(written, selection)
    if (typeof written === 'string') {
      const { name, qualifier } = splitAlias(written)
      const standIn = standInFor(name, qualifier, schema)
      return standIn ? database.knex.raw('? as ??', [standIn, qualifier]) : written
    }
    if (!isAliasMapping(written)) return written
    const aliased = Object.entries(written).map(([alias, it]) => [
      alias,
      typeof it === 'string' ? (standInFor(it, alias) ?? it) : scoped(it),
    ])
    return Object.fromEntries(aliased)
  }

  const scopedJoin = (join: Condition): Condition =>
    Object.assign(Object.create(join) as Condition, { table: scoped(join.table, join.schema) })

  // In the order of `tablesOf`, which decides the mention that is limited.
  const table = scoped(single.table, single.schema)
  const joined = statements.map((it) => (it.grouping === 'join' ? scopedJoin(it) : it))
  const updateFrom = scoped(single.updateFrom)
  const using = single.using && [single.using].flat().map((it) => scoped(it))
  return { ...query, _single: { ...single, table, updateFrom, using }, _statements: joined }
}

/** Raw SQL cannot be limited, so in a table's place it may name the table only before a column. */
function checkedRaw(raw: Knex.Raw, selection: Selection): Knex.Raw {
  const name = escapePattern(bareName(selection.table.name))
  const asTable = new RegExp(`(?<![\\w$'])${name}(?![\\w$']|["\`]?\\s*\\.)`, 'i')
  if (asTable.test(raw.toSQL().sql)) throw beyondScope('Raw SQL in `from` or a join', selection)
  return raw
}

function beyondScope(what: string, { table }: Selection): Error {
  return new Error(`${what} could reach a row of \`${table.name}\` outside the resource's scope`)
}
