import { createRequire } from 'node:module'
import type { Knex } from 'knex'
import type { Column } from './column.js'

/** Drivers are loaded when first used, and `ctx.db` cannot wait for an `import()`. */
export const load = createRequire(import.meta.url)

export type Row = Record<string, unknown>

/** A prepared query for one row. It answers at once where the database is in the process. */
export type RowQuery = (values: unknown[]) => Row | undefined | Promise<Row | undefined>

/** What differs between the databases. */
export interface Dialect {
  /** Names the database, never with its password. */
  readonly label: string
  config(): Knex.Config
  /** knex's options for a query whose values must arrive exact. */
  readonly exactOptions: object
  /** Whether `returning` gives the inserted row. */
  readonly returns: boolean
  /** Empty for a table that does not exist. */
  describe(knex: () => Knex, table: string): Promise<Column[]>
  prepare(knex: Knex, sql: string): RowQuery
  /** Runs the work while no other process can run any under this lock. */
  exclusively<T>(knex: Knex, work: () => Promise<T>): Promise<T>
  close?(): void
}

/** `schema.table` or `table`. */
export function splitTable(table: string): [schema: string | undefined, name: string] {
  const dot = table.indexOf('.')
  return dot === -1 ? [undefined, table] : [table.slice(0, dot), table.slice(dot + 1)]
}
