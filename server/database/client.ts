import { errorMonitor, type EventEmitter } from 'node:events'
import type { Knex } from 'knex'
import { appFramesOf } from '../diagnostics/frames.js'
import { load, type Statement } from './dialect.js'
import { explainError, withholdValues, type ErrorReader } from './query-errors.js'
import { tablesOf, type QueryTables } from './query-tables.js'

/** One condition of a query, as knex's builder keeps it until it writes the SQL. */
export interface Condition {
  grouping: string
  type: string
  column?: unknown
  operator?: unknown
  value?: unknown
  not?: boolean
  /** `and` or `or`. */
  bool?: string
  /** The value names another column. */
  asColumn?: boolean
}

/** What knex's builder keeps of a query. */
export interface QueryParts {
  _method: string
  _statements: Condition[]
  _single: { insert?: unknown; update?: object; counter?: object; merge?: { updates?: unknown } }
}

/** Marks a query as a model's, and converts what goes into it and comes out. */
export class ModelContext {
  constructor(
    readonly decode: (result: unknown) => unknown,
    readonly encode: (condition: Condition, tables: QueryTables) => Condition,
    /** Gives the query with what the model adds to each of its own. */
    readonly complete: (query: QueryParts, tables: QueryTables) => QueryParts = (query) => query,
  ) {}
}

export interface KnexTransaction<Connection> {
  begin(connection: Connection): unknown
  query(connection: Connection, sql: string): unknown
}

/** The members of knex's client that the dialects build on. Its own types leave some of them out. */
interface KnexClient<Connection> {
  connectionSettings: object
  acquireRawConnection(): Promise<Connection>
  prepBindings(bindings: unknown): unknown
  query(connection: Connection, statement: Statement | string): Promise<unknown>
  _query(connection: Connection, statement: Statement): Promise<unknown>
  queryCompiler(builder: Knex.QueryBuilder, bindings?: unknown[]): unknown
  stream(connection: Connection, statement: Statement, rows: EventEmitter, options: unknown): Promise<unknown>
  transaction(work: unknown, config?: Knex.TransactionConfig, outer?: unknown): KnexTransaction<Connection>
}

type ClientClass<Connection> = new (config: Knex.Config) => KnexClient<Connection>

/** knex's client for a dialect, with what Waybill adds on every database. */
export function clientClass<Connection>(
  dialect: string,
  errors: ErrorReader<Connection>,
): ClientClass<Connection> {
  return class extends load<ClientClass<Connection>>(`knex/lib/dialects/${dialect}/index.js`) {
    override query(connection: Connection, given: Statement | string): Promise<unknown> {
      const statement = typeof given === 'string' ? { sql: given } : given
      return super.query(connection, statement).catch(async (error: Error) => {
        addAwaitingFrames(error)
        await explainError(error, { statement, connection }, errors)
        throw error
      })
    }

    override stream(
      connection: Connection,
      statement: Statement,
      rows: EventEmitter,
      options: unknown,
    ): Promise<unknown> {
      const withhold = (error: Error): void => withholdValues(error, statement, errors)
      rows.on(errorMonitor, withhold)
      return super.stream(connection, statement, rows, options).catch((error: Error) => {
        withhold(error)
        throw error
      })
    }

    /** Every query passes here, also one that is part of another. */
    override queryCompiler(builder: Knex.QueryBuilder, bindings?: unknown[]): unknown {
      return super.queryCompiler(asTheModelMeansIt(builder), bindings)
    }
  }
}

/** A driver makes its error as it reads the socket, where the stack has nothing of the code that waits for it. */
function addAwaitingFrames(error: Error): void {
  if (typeof error.stack !== 'string' || appFramesOf(error).length > 0) return
  const awaiting = new Error().stack?.match(/\n +at async .*/g) ?? []
  error.stack += awaiting.join('')
}

export function conditionsOf(builder: Knex.QueryBuilder): Condition[] {
  return (builder as unknown as QueryParts)._statements
}

/** The builder itself stays as it is, since it may be compiled again. */
function asTheModelMeansIt(builder: Knex.QueryBuilder): Knex.QueryBuilder {
  const context: unknown = builder.queryContext()
  if (!(context instanceof ModelContext)) return builder
  const { _method, _single, _statements } = builder as unknown as QueryParts
  const tables = tablesOf(builder)
  const encoded = _statements.map((condition) => context.encode(condition, tables))
  const completed = context.complete({ _method, _single, _statements: encoded }, tables)
  return Object.assign(Object.create(builder) as Knex.QueryBuilder, completed)
}
