// What a model's knex query selects: its own columns in a join, and the types behind aliases and aggregates.

import type { Knex } from 'knex'
import { conditionsOf, partsOf, withParts, type Condition } from './client.js'
import type { Column } from './column.js'
import { columnMeantBy } from './conditions.js'
import { bareName, isAliasMapping, isBuilder, isRaw, namesIn, qualifierOf, tablesOf } from './query-tables.js'
import type { Table } from './table.js'
import { decoderFor, type Conversion } from './values.js'

/** Of two columns with one name a driver keeps the later, so in a join the model's own follow the last `*`. */
export function withOwnColumnsLast(builder: Knex.QueryBuilder, table: Table): Knex.QueryBuilder {
  const statements = conditionsOf(builder)
  const has = (grouping: string): boolean => statements.some((it) => it.grouping === grouping)
  const hasOtherTables = has('join') || namesIn(partsOf(builder)._single.table).length > 1
  // The two sides of a union must keep their number of columns.
  const qualifier = hasOtherTables && !has('union') && qualifierOf(table.name, tablesOf(builder))
  if (!qualifier) return builder

  const own = `${qualifier}.*`
  const selected = statements.filter(({ grouping }) => grouping === 'columns').flatMap(oneForEachColumn)
  if (selected.every(selectsNothing)) selected.push(selecting('*'))
  const stars = selected.map(starOf)
  const last = stars.findLastIndex((star) => star !== undefined)
  if (stars[last] === own || !(stars.includes('*') || stars.includes(own))) return builder
  selected.splice(last + 1, 0, selecting(own))
  const others = statements.filter(({ grouping }) => grouping !== 'columns')
  return withParts(builder, { _statements: [...others, ...selected] })
}

function selecting(column: string): Condition {
  return { grouping: 'columns', type: '', value: [column] }
}

function isPlainList(statement: Condition): statement is Condition & { value: unknown[] } {
  return !statement.type && Array.isArray(statement.value) && !('distinctOn' in statement)
}

function oneForEachColumn(statement: Condition): Condition[] {
  if (!isPlainList(statement) || statement.value.length < 2) return [statement]
  return statement.value.map((column) => ({ ...statement, value: [column] }))
}

/** As `first()` and `distinct()` do without arguments. */
function selectsNothing(statement: Condition): boolean {
  return 'distinctOn' in statement || (isPlainList(statement) && statement.value.length === 0)
}

function starOf(statement: Condition): string | undefined {
  const [column] = isPlainList(statement) ? statement.value : []
  const text = isRaw(column) && !column.toSQL().sql.includes(',') ? column.toSQL().sql : column
  return typeof text === 'string' && bareName(text) === '*' ? text.trim() : undefined
}

/** By their names in the result, the decoders of what a query calls otherwise than its table does. */
export function decodersOfAliases(builder: Knex.QueryBuilder, table: Table): Map<string, Conversion> {
  const decoders = new Map<string, Conversion>()
  const selected = conditionsOf(builder).filter(({ grouping }) => grouping === 'columns')
  for (const statement of selected) {
    for (const [alias, reference] of aliasesIn(statement)) {
      const source = columnMeantBy(table, reference, tablesOf(builder))
      const column = source && resultOf(statement.method, source)
      if (column) decoders.set(alias, decoderFor(column))
    }
    for (const [alias, subquery] of subqueriesIn(statement)) {
      const column = onlyColumnOf(subquery, table)
      if (column) decoders.set(alias, decoderFor(column))
    }
  }
  return decoders
}

/** As in `select(query.as('last'))` and `select({ last: query })`. */
function subqueriesIn(statement: Condition): [alias: string, subquery: Knex.QueryBuilder][] {
  const named = (isPlainList(statement) ? statement.value : []).flatMap((it): [unknown, unknown][] => {
    if (isBuilder(it)) return [[partsOf(it)._single.as, it]]
    return isAliasMapping(it) ? Object.entries(it) : []
  })
  return named.filter((it): it is [string, Knex.QueryBuilder] => it[0] !== undefined && isBuilder(it[1]))
}

function onlyColumnOf(subquery: Knex.QueryBuilder, table: Table): Column | undefined {
  const statement = conditionsOf(subquery).find((it) => it.grouping === 'columns' && !selectsNothing(it))
  const [[, reference] = []] = namesIn([statement?.value].flat()[0])
  const source = reference === undefined ? undefined : columnMeantBy(table, reference, tablesOf(subquery))
  return source && resultOf(statement!.method, source)
}

function aliasesIn(statement: Condition): [alias: string, reference: string][] {
  const { type, method, value, alias } = statement
  const isRenamed = ([name, reference]: [string, string]): boolean => name !== bareName(reference)
  if (isPlainList(statement)) return statement.value.flatMap(namesIn).filter(isRenamed)
  if (type !== 'aggregate' || Array.isArray(value)) return []
  if (typeof value !== 'string' || /\sas\s/i.test(value)) return namesIn(value)
  // PostgreSQL names an aggregate after its function, and the others after its SQL.
  const names = alias ? [alias] : [method!, `${method}(\`${value.replaceAll('.', '`.`')}\`)`]
  return names.map((name) => [name, value])
}

/** The column that an aggregate amounts to, where all databases can agree on one. */
function resultOf(aggregate: string | undefined, column: Column): Column | undefined {
  const { kind } = column
  if (aggregate === 'count') return { ...column, kind: 'integer' }
  if (aggregate === 'avg') return kind === 'decimal' ? { ...column, scale: undefined } : undefined
  return aggregate !== 'sum' || kind === 'decimal' || kind === 'integer' ? column : undefined
}
