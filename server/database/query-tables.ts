import type { Knex } from 'knex'
import { isMapping } from '../manifest/located.js'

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
  return new Map([single.table, ...joined].flatMap(namesOf))
}

/** What a query calls a table, if it has it. */
export function qualifierOf(table: string, tables: QueryTables): string | undefined {
  return [...tables].find(([, name]) => name === bareName(table))?.[0]
}

/** A table's name without its schema, or a column's without its table. */
export function bareName(name: string): string {
  return name.slice(name.lastIndexOf('.') + 1)
}

/** Whether a name stands in the SQL, and not only as a part of a longer one. */
export function spellsOut(sql: string, name: string): boolean {
  return /\W/.test(name) ? sql.includes(name) : sql.split(/\W+/).includes(name)
}

/** `users`, `public.users as u` or `{ u: 'users' }`. */
function namesOf(written: unknown): [qualifier: string, table: string][] {
  if (isMapping(written) && !('toSQL' in written)) {
    return Object.entries(written).flatMap(([alias, table]) =>
      typeof table === 'string' ? namesOf(`${table} as ${alias}`) : [],
    )
  }
  if (typeof written !== 'string') return []
  const [full = '', alias] = written.trim().split(/\s+as\s+/i)
  const table = bareName(full)
  return [[alias ?? table, table]]
}
