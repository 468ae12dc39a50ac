import type { Socket } from 'node:net'
import { setTimeout as sleep } from 'node:timers/promises'
import type { Knex } from 'knex'
import type Pg from 'pg'
import { hashOf } from '../../manifest/inputs.js'
import { clientClass } from '../client.js'
import type { Column } from '../column.js'
import { CONNECT_TIMEOUT_MS, Connections } from '../connections.js'
import {
  splitTable,
  type Dialect,
  type MigrationRun,
  type Row,
  type RowQuery,
  type RowsQuery,
  type TextSql,
} from '../dialect.js'
import { withholdValues } from '../query-errors.js'
import { connectWith, type TlsChoice } from '../tls-attempts.js'
import { readTlsSettings, splitUrl, statesMode, type TlsSettings } from '../tls-settings.js'
import { codeOf, isOfClass, postgresErrors } from './errors.js'
import { JoinedLookups } from './joined-lookups.js'
import { columnOf, COLUMNS, EXACT_TYPES, LIST_TYPES, PLAIN_TYPES, type ColumnInfo } from './types.js'

/** Any number that other users of advisory locks are unlikely to pick. */
const MIGRATION_LOCK = 0x77617962
const LOCK_RETRY_MS = 100
/** A server may end transactions that idle or take long, and would end the lock with them. */
const NO_TIME_LIMITS = `
  select set_config(name, '0', true) from pg_settings
  where name in ('idle_in_transaction_session_timeout', 'transaction_timeout')`
/** A path in place of the host, or as the parameter `host`. */
const UNIX_SOCKET = /[/@]%2F|[?&]host=(\/|%2F)/i
const START_SESSION = "set time zone 'UTC'; set datestyle = 'ISO'; select pg_backend_pid() as pid"

/** No row holds a value that its column cannot take, such as an unknown label of an enum. */
const NO_SUCH_VALUE = ['22']
/** A statement's types are fixed when it is prepared, so after a migration it may fail in any of these ways. */
const MAY_BE_STALE = ['0A', '22', '42']
/** The statement is unknown, or known already: the connection leads to another session than before. */
const OTHER_SESSION = ['26000', '42P05']

/** The cast lets these take an enum too, and keeps an index on text in use. */
const TEXT: TextSql = {
  exact: (text) => `${text}::text`,
  folded: (text) => `lower(${text}::text) collate "C"`,
  position: 'strpos',
  exactSkipsIndex: false,
}

type Done = (error: unknown, rows?: Row[]) => void

export class PostgresDialect implements Dialect {
  readonly exactOptions = { types: EXACT_TYPES }
  readonly returns = true
  readonly keepsMomentsAsText = false
  readonly sortsNullLast = true
  readonly text = TEXT
  readonly #connections = new Connections<Pg.Client>((client) => client.connection.stream as Socket)
  /** A pooler such as PgBouncer may give each statement another session, which has not prepared it. */
  #pooled = false

  constructor(
    private readonly url: string,
    readonly label: string,
    private readonly dir: string,
  ) {}

  config(): Knex.Config {
    const { rest, parameters } = splitUrl(this.url)
    const { PGSSLMODE } = process.env
    if (!statesMode(parameters) && PGSSLMODE) parameters.set('sslmode', PGSSLMODE)
    const requireVerifies = !/[?&]uselibpqcompat=true\b/.test(rest)
    const connection = {
      connectionString: rest,
      connectionTimeoutMillis: CONNECT_TIMEOUT_MS,
      keepAlive: true,
      keepAliveInitialDelayMillis: 10_000,
      enableChannelBinding: /[?&]channel_binding=(require|prefer)\b/.test(rest),
      sslnegotiation: parameters.get('sslnegotiation'),
      types: PLAIN_TYPES,
    }
    const pool = this.#connections.config((client, done) =>
      client.query(START_SESSION, (error: Error | null, results: unknown) => {
        const session = (results as Pg.QueryResult<{ pid: number }>[] | undefined)?.at(-1)?.rows[0]
        // A pooler greets its clients with a process id of its own making.
        this.#pooled ||= !error && session?.pid !== (client as { processID?: number }).processID
        done(error)
      }),
    )
    const isUnixSocket = UNIX_SOCKET.test(rest)
    const tls = readTlsSettings(parameters, { dir: this.dir, requireVerifies, isUnixSocket })
    // A channel can be bound only if it is one of TLS.
    if (/[?&]channel_binding=require\b/.test(rest) && !tls.mode.includes('verify')) {
      tls.mode = tls.files.ca ? 'verify-ca' : 'no-verify'
    }
    const client = clientFor(tls)
    return { client, connection: connection as Knex.PgConnectionConfig, ...pool }
  }

  async tableNames(knex: () => Knex): Promise<string[]> {
    const sql =
      'select table_name as name from information_schema.tables where table_schema = any(current_schemas(false))'
    return this.rowsOf(await knex().raw(sql)).map(({ name }) => String(name))
  }

  async describe(knex: () => Knex, table: string): Promise<Column[]> {
    const quoted = splitTable(table).flatMap((name) => (name ? `"${name.replaceAll('"', '""')}"` : []))
    const result = await this.#connections.query<Pg.QueryResult<ColumnInfo>>(knex(), (client, done) =>
      client.query(COLUMNS, [quoted.join('.')], done),
    )
    return result!.rows.map(columnOf)
  }

  prepare(knex: Knex, sql: string): RowQuery {
    return new JoinedLookups(sql, (text, took) => this.#prepared(knex, text, EXACT_TYPES, took)).find
  }

  prepareAll(knex: Knex, sql: string): RowsQuery {
    return this.#prepared(knex, sql, LIST_TYPES)
  }

  rowsOf(result: unknown): Row[] {
    return (result as Pg.QueryResult<Row>).rows
  }

  #prepared(
    knex: Knex,
    sql: string,
    types: Pg.CustomTypesConfig,
    took?: (ms: number) => void,
  ): (values: unknown[]) => Promise<Row[] | undefined> {
    const text = (knex.client as Knex.Client).positionBindings(sql) as string
    let name = `waybill_${hashOf(text)}`
    const runPrepared = (client: Pg.Client, values: unknown[], done: Done): void =>
      client.query({ name, text, values, types }, (error: Error | null, result) => {
        if (!error) return done(undefined, result.rows as Row[])
        this.#pooled ||= OTHER_SESSION.includes(codeOf(error))
        if (!this.#pooled && !isOfClass(error, MAY_BE_STALE)) return fail(error, text, values, done)
        runOnce(client, text, values, (again, rows) => {
          // The same query works unprepared, so the statement is outdated.
          if (rows) name = `waybill_${hashOf(name, String(performance.now()))}`
          done(again, rows)
        })
      })
    return (values) =>
      this.#connections.query<Row[]>(knex, (client, done) => {
        const finish = took ? timed(done, took) : done
        if (this.#pooled) runOnce(client, text, values, finish)
        else runPrepared(client, values, finish)
      })
  }

  select(knex: Knex, sql: string, values: unknown[]): Promise<Row[] | undefined> {
    const text = (knex.client as Knex.Client).positionBindings(sql) as string
    return this.#connections.query<Row[]>(knex, (client, done) => runOnce(client, text, values, done))
  }

  /** The lock is a transaction's, since only a transaction is sure to stay on one session behind a pooler. */
  async migrate<T>(knex: Knex, { run, transactional }: MigrationRun<T>): Promise<T> {
    for (;;) {
      // Migrating turns knex's hooks off in the settings that it is given, so it gets a copy of them.
      const outcome = await knex.withUserParams({}).transaction(
        async (transaction) => {
          await transaction.raw(NO_TIME_LIMITS)
          // A statement that waited for the lock would deadlock with `create index concurrently`.
          const lock = `select pg_try_advisory_xact_lock(${MIGRATION_LOCK}) as held`
          const { rows } = await transaction.raw<Pg.QueryResult<{ held: boolean }>>(lock)
          // A pooler may have no second session to give, so there they share the lock's if they can.
          const runner = this.#pooled && transactional ? transaction : knex
          return rows[0]!.held ? { result: await run(runner) } : undefined
        },
        { isolationLevel: 'read committed' },
      )
      if (outcome) return outcome.result
      await sleep(LOCK_RETRY_MS)
    }
  }

  close(): void {
    this.#connections.close()
  }
}

function timed(done: Done, took: (ms: number) => void): Done {
  const started = performance.now()
  return (error, rows) => {
    took(performance.now() - started)
    done(error, rows)
  }
}

function runOnce(client: Pg.Client, text: string, values: unknown[], done: Done): void {
  client.query({ text, values, types: EXACT_TYPES }, (error: Error | null, result) => {
    if (!error) done(undefined, result.rows as Row[])
    else if (isOfClass(error, NO_SUCH_VALUE)) done(undefined)
    else fail(error, text, values, done)
  })
}

function fail(error: Error, sql: string, bindings: unknown[], done: Done): void {
  withholdValues(error, { sql, bindings }, postgresErrors)
  done(error)
}

/** The driver would write local time, and a column without a zone would drop the offset. */
function inUtc(value: unknown): unknown {
  if (Array.isArray(value)) return value.map(inUtc)
  return value instanceof Date ? value.toISOString() : value
}

function sslOptionsOf({ files, checksAuthority, checksHost }: TlsChoice): object {
  return {
    ...files,
    rejectUnauthorized: checksAuthority,
    ...(!checksHost && { checkServerIdentity: () => undefined }),
  }
}

function clientFor(tls: TlsSettings): typeof Knex.Client {
  class Client extends clientClass('postgres', postgresErrors) {
    override prepBindings(bindings: unknown): unknown {
      return inUtc(bindings)
    }

    override acquireRawConnection(): Promise<Pg.Client> {
      return connectWith(tls, {
        connect: (choice) => {
          this.connectionSettings = { ...this.connectionSettings, ssl: choice ? sslOptionsOf(choice) : false }
          return super.acquireRawConnection()
        },
        hasNoTls: ({ message }) => message.includes('does not support SSL'),
        // Poolers and hosts have their own words for what `pg_hba.conf` says with this code.
        refusesThisWay: (error) =>
          codeOf(error) === '28000' || ('severity' in error && /SSL|TLS|insecure/.test(error.message)),
      })
    }
  }
  return Client as unknown as typeof Knex.Client
}
