// What a model's knex query selects: its own columns in a join, and the types behind aliases and aggregates.

import type { Knex } from 'knex'
import { conditionsOf, withParts, type Condition } from './client.js'
import type { Column } from './column.js'
import { columnMeantBy } from './conditions.js'
import { bareName, namesIn, qualifierOf, tablesOf } from './query-tables.js'
import type { Table } from './table.js'
import { decoderFor, type Conversion } from './values.js'

/** Of two columns with one name a driver keeps the later, so in a join the model's own follow the last `*`. */
export function withOwnColumnsLast(builder: Knex.QueryBuilder, table: Table): Knex.QueryBuilder {
  const statements = conditionsOf(builder)
  const has = (grouping: string): boolean => statements.some((it) => it.grouping === grouping)
  // The two sides of a union must keep their number of columns.
  const qualifier = has('join') && !has('union') && qualifierOf(table.name, tablesOf(builder))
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
  return typeof column === 'string' && bareName(column) === '*' ? column.trim() : undefined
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
  }
  return decoders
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
