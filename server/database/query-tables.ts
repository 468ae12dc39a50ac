import type { Knex } from 'knex'
import { mayBeSameTable } from '../manifest/table-names.js'

/** The tables of a query, each by the name that its columns are qualified with: its alias, or its own. */
export type QueryTables = ReadonlyMap<string, string>

interface BuilderParts {
  _single: { table?: unknown }
  _statements: { grouping: string; table?: unknown }[]
}

/** A subquery or raw SQL in a table's place is left out, since nothing is known of its columns. */
export function tablesOf(builder: Knex.QueryBuilder): QueryTables {
  const { _single: single, _statements: statements } = builder as unknown as BuilderParts
  const joined = statements.filter(({ grouping }) => grouping === 'join').map(({ table }) => table)
  const named = [single.table, ...joined].flatMap(namesIn)
  return new Map(named.map(([qualifier, name]) => [qualifier, bareName(name)]))
}

/** What a query calls a table, if it has it. */
export function qualifierOf(table: string, tables: QueryTables): string | undefined {
  return [...tables].find(([, name]) => mayBeSameTable(name, table))?.[0]
}

/** A table's name without its schema, or a column's without its table. */
export function bareName(name: string): string {
  return name.slice(name.lastIndexOf('.') + 1).trim()
}

/** Whether a name stands in the SQL, and not only as a part of a longer one. */
export function spellsOut(sql: string, name: string): boolean {
  return /\W/.test(name) ? sql.includes(name) : sql.split(/\W+/).includes(name)
}

export function isRaw(value: unknown): value is Knex.Raw {
  return (value as { isRawInstance?: boolean } | null)?.isRawInstance === true
}

export function isBuilder(value: unknown): value is Knex.QueryBuilder {
  return typeof value === 'object' && value !== null && '_statements' in value
}

/** As in `{ u: 'users' }`. knex reads a list so too, with its positions as the aliases. */
export function isAliasMapping(value: unknown): value is Record<string, unknown> {
  return typeof value === 'object' && value !== null && !('toSQL' in value)
}

/** Reads `users`, `public.users` or `users as u`, and likewise a column. `qualifier` is what the query then calls it. */
export function splitAlias(written: string): { name: string; qualifier: string } {
  const [name = '', alias] = written.trim().split(/\s+as\s+/i)
  return { name, qualifier: alias ?? bareName(name) }
}

/** Each name in text or in a mapping of aliases, after what the query calls it. */
export function namesIn(written: unknown): [qualifier: string, name: string][] {
  if (isAliasMapping(written)) {
    return Object.entries(written).filter((entry): entry is [string, string] => typeof entry[1] === 'string')
  }
  if (typeof written !== 'string') return []
  const { name, qualifier } = splitAlias(written)
  return [[qualifier, name]]
}
