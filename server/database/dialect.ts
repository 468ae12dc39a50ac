import type { Knex } from 'knex'
import { lazyLoader } from '../lazy.js'
import type { Column } from './column.js'

/** Drivers are loaded when first used, and `ctx.db` cannot wait for an `import()`. */
export const load = lazyLoader(import.meta.url)

export type Row = Record<string, unknown>

/**
 * A prepared query for one row. With `mayShare` it need see only Waybill's own writes, and those from before its request
 * came. That is not for what app code asks, which may just have written by other means.
 */
export type RowQuery = (values: unknown[], mayShare?: boolean) => Promise<Row | undefined>

export const MAY_SHARE = true

/** Like `RowQuery`, for all its rows. Nothing if one of the values is none that its column could hold. */
export type RowsQuery = (values: unknown[], mayShare?: boolean) => Promise<Row[] | undefined>

/** SQL that treats text alike on every database. Each takes the SQL of a text, such as a quoted column or `?`. */
export interface TextSql {
  /** Equals only the very same characters. */
  exact(text: string): string
  /** In lower case, and compared by code points. */
  folded(text: string): string
  /** The function of a text and a piece that gives the piece's position, or 0. */
  position: string
  /** Whether no index can find an `exact` text, so that the plain comparison must stand beside it. */
  exactSkipsIndex: boolean
}

/** A piece of SQL, and the values of its `?`. */
export interface Sql {
  text: string
  values: unknown[]
}

/** A statement as knex hands it to a driver. */
export interface Statement {
  sql: string
  bindings?: unknown[]
}

/** Migrations to run, or to undo. */
export interface MigrationRun<T> {
  /** None of them asks to run outside a transaction. */
  transactional: boolean
  run(knex: Knex): Promise<T>
}

/** What differs between the databases. */
export interface Dialect {
  /** Names the database, never with its password. */
  readonly label: string
  config(): Knex.Config
  /** knex's options for a query whose values must arrive exact. */
  readonly exactOptions: object
  /** Whether `returning` gives the inserted row. */
  readonly returns: boolean
  /** Whether a moment is kept as text, which may be spelt in several ways. */
  readonly keepsMomentsAsText: boolean
  /** Whether null sorts after every value, unless a query says otherwise. */
  readonly sortsNullLast: boolean
  readonly text: TextSql
  /** Empty for a table that does not exist. */
  describe(knex: () => Knex, table: string): Promise<Column[]>
  /** Those that need no schema before them, with views. */
  tableNames(knex: () => Knex): Promise<string[]>
  prepare(knex: Knex, sql: string): RowQuery
  prepareAll(knex: Knex, sql: string): RowsQuery
  /** The rows in what `knex.raw` gives. */
  rowsOf(result: unknown): Row[]
  /** Nothing if one of the values is none that its column could hold. */
  select(knex: Knex, sql: string, values: unknown[]): Promise<Row[] | undefined>
  /** Runs migrations while no other process can run any. */
  migrate<T>(knex: Knex, migrations: MigrationRun<T>): Promise<T>
  close?(): void
}

/** `schema.table` or `table`. */
export function splitTable(table: string): [schema: string | undefined, name: string] {
  const dot = table.indexOf('.')
  return dot === -1 ? [undefined, table] : [table.slice(0, dot), table.slice(dot + 1)]
}
