import { errorMonitor, type EventEmitter } from 'node:events'
import type { Knex } from 'knex'
import { appFramesOf } from '../diagnostics/frames.js'
import { load, type Statement } from './dialect.js'
import { explainError, withholdValues, type ErrorReader } from './query-errors.js'
import { tablesOf, type QueryTables } from './query-tables.js'

/** One condition, join or list of columns of a query, as knex's builder keeps it until it writes the SQL. */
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
  /** Of a join. */
  table?: unknown
  schema?: string
  joinType?: string
  clauses?: Partial<Condition>[]
  /** Of an aggregate, such as `max`. */
  method?: string
  alias?: string
}

/** What knex's builder keeps of a query. */
export interface QueryParts {
  _method: string
  _statements: Condition[]
  _single: {
    table?: unknown
    schema?: string
    /** Of a subquery. */
    as?: string
    /** Further tables, on PostgreSQL. */
    updateFrom?: unknown
    using?: unknown
    insert?: unknown
    update?: object
    counter?: object
    merge?: { updates?: unknown }
  }
}

/** Marks a query as a model's, and converts what goes into it and comes out. */
export class ModelContext {
  decode: (result: unknown) => unknown = (result) => result
  encode: (condition: Condition, tables: QueryTables) => Condition = (condition) => condition
  /** Gives the query with what the model adds to each of its own. */
  complete: (query: QueryParts, tables: QueryTables) => QueryParts = (query) => query
  /** For the subqueries and groups that are written as functions, which knex builds as it writes the SQL. */
  ofCallbacks: ModelContext | undefined

  constructor(members: Partial<ModelContext>) {
    Object.assign(this, members)
  }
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
  queryBuilder(): Knex.QueryBuilder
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
      return super.queryCompiler.call(compilingClient(this, builder), asTheModelMeansIt(builder), bindings)
    }
  }
}

const PLAIN_CLIENT = Symbol('waybill.client')

/** A compiler asks its client for the builder of each callback, so this one gives them their context. */
function compilingClient<Connection>(
  asked: KnexClient<Connection> & { [PLAIN_CLIENT]?: KnexClient<Connection> },
  builder: Knex.QueryBuilder,
): KnexClient<Connection> {
  const client = asked[PLAIN_CLIENT] ?? asked
  const context: unknown = builder.queryContext()
  const ofCallbacks = context instanceof ModelContext && context.ofCallbacks
  if (!ofCallbacks) return client
  return Object.assign(Object.create(client) as typeof client, {
    [PLAIN_CLIENT]: client,
    queryBuilder: () => client.queryBuilder().queryContext(ofCallbacks),
  })
}

/** A driver makes its error as it reads the socket, where the stack has nothing of the code that waits for it. */
function addAwaitingFrames(error: Error): void {
  if (typeof error.stack !== 'string' || appFramesOf(error).length > 0) return
  const awaiting = new Error().stack?.match(/\n +at async .*/g) ?? []
  error.stack += awaiting.join('')
}

export function partsOf(builder: Knex.QueryBuilder): QueryParts {
  return builder as unknown as QueryParts
}

export function conditionsOf(builder: Knex.QueryBuilder): Condition[] {
  return partsOf(builder)._statements
}

/** A stand-in that knex compiles in the builder's place. */
export function withParts(builder: Knex.QueryBuilder, parts: Partial<QueryParts>): Knex.QueryBuilder {
  return Object.assign(Object.create(builder) as Knex.QueryBuilder, parts)
}

/** A query for the rows that an update or a delete would change. */
export function rowsChangedBy(write: Knex.QueryBuilder): Knex.QueryBuilder {
  const query = write.clone().clearSelect()
  const { updateFrom, using } = partsOf(query)._single
  partsOf(query)._method = 'select'
  for (const table of [updateFrom ?? [], using ?? []].flat()) query.crossJoin(table as Knex.Raw)
  return query
}

/** The builder itself stays as it is, since it may be compiled again. */
function asTheModelMeansIt(builder: Knex.QueryBuilder): Knex.QueryBuilder {
  const context: unknown = builder.queryContext()
  if (!(context instanceof ModelContext)) return builder
  const { _method, _single, _statements } = partsOf(builder)
  const tables = tablesOf(builder)
  const encoded = _statements.map((condition) => context.encode(condition, tables))
  return withParts(builder, context.complete({ _method, _single, _statements: encoded }, tables))
}
