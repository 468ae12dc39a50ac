// Keeps each knex query of a scoped model within its scope: what it writes, and every further mention of its table.

import type { Knex } from 'knex'
import { escapePattern } from '../manifest/escape-pattern.js'
import { mayBeSameTable } from '../manifest/table-names.js'
import type { Condition, ModelContext, QueryParts } from './client.js'
import type { Row } from './dialect.js'
import { bareName, isAliasMapping, isBuilder, isRaw, namesIn, splitAlias } from './query-tables.js'
import { encodeRow, isPlainRow } from './rows.js'
import type { Selection } from './selection.js'
import { allOf, whereSql } from './sql.js'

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

  const scopedStatement = (statement: Condition): Condition => {
    const { grouping, table, schema, value } = statement
    if ((grouping === 'union' || grouping === 'with') && isRaw(value)) checkedRaw(value, selection)
    if (grouping !== 'join') return statement
    const mention = ownMentionIn(table, selection)
    const changes =
      mention !== undefined && mention !== spared && isRead(query) && takesConditions(statement)
        ? { clauses: withinScope(statement.clauses!, mention, selection) }
        : { table: scoped(table, schema) }
    return Object.assign(Object.create(statement) as Condition, changes)
  }

  // In the order of `tablesOf`, which decides the mention that is limited.
  const table = scoped(single.table, single.schema)
  const rest = statements.map(scopedStatement)
  const updateFrom = scoped(single.updateFrom)
  const using = single.using && [single.using].flat().map((it) => scoped(it))
  return { ...query, _single: { ...single, table, updateFrom, using }, _statements: rest }
}

export function isRead({ _method: method }: QueryParts): boolean {
  return ['select', 'first', 'pluck'].includes(method)
}

/** What the query calls the model's table, if that is the one table which is written here. */
export function ownMentionIn(written: unknown, { table }: Selection): string | undefined {
  const [[qualifier, name] = [], ...others] = namesIn(written)
  const isAlone =
    others.length === 0 && (typeof written === 'string' || Object.keys(written ?? {}).length === 1)
  return isAlone && name !== undefined && mayBeSameTable(bareName(name), table.name) ? qualifier : undefined
}

/** Such a join keeps the table itself, of which PostgreSQL knows the key, as a `group by` may need. */
function takesConditions({ joinType, clauses = [] }: Condition): boolean {
  const isByOn = clauses.length > 0 && clauses.every(({ type }) => type !== 'onUsing')
  return isByOn && ['inner', 'left', 'left outer'].includes(joinType!)
}

function withinScope(
  own: Partial<Condition>[],
  qualifier: string,
  selection: Selection,
): Partial<Condition>[] {
  const { text, values } = allOf(selection.withTrashed().conditions(qualifier))
  return [
    { type: 'onWrapped', bool: 'and', value: (on: Condition) => on.clauses!.push(...own) },
    { type: 'onRaw', bool: 'and', value: selection.table.database.knex.raw(text, values as Knex.Value[]) },
  ]
}

/** What a column follows, and a table never does. */
const BEFORE_COLUMN = /(\b(on|and|or|not|where|select|by)\s|[=<>])[\s(]*(["`]?\w+["`]?\.)?["`]?$/i

/** Raw SQL cannot be limited, so where it stands for rows it may use the table's name only for or before a column. */
function checkedRaw(raw: Knex.Raw, selection: Selection): Knex.Raw {
  const name = escapePattern(bareName(selection.table.name))
  const sql = withoutScopedQueries(raw).toSQL().sql
  const mentions = sql.matchAll(new RegExp(`(?<![\\w$'])${name}(?![\\w$']|["\`]?\\s*\\.)`, 'gi'))
  if ([...mentions].some(({ index }) => !BEFORE_COLUMN.test(sql.slice(0, index)))) {
    throw beyondScope('Raw SQL in `from`, a join, a union or `with`', selection)
  }
  return raw
}

/** A query of the scoped model that is bound into raw SQL limits itself. */
function withoutScopedQueries(raw: Knex.Raw): Knex.Raw {
  const { bindings } = raw as unknown as { bindings: unknown }
  if (!Array.isArray(bindings)) return raw
  const isScoped = (it: unknown): boolean =>
    isBuilder(it) && (it.queryContext() as ModelContext | undefined)?.ofCallbacks !== undefined
  return Object.assign(Object.create(raw) as Knex.Raw, {
    bindings: bindings.map((it: unknown) => (isScoped(it) ? null : it)),
  })
}

function beyondScope(what: string, { table }: Selection): Error {
  return new Error(`${what} could reach a row of \`${table.name}\` outside the resource's scope`)
}
