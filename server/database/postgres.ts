import type { Socket } from 'node:net'
import { setTimeout as sleep } from 'node:timers/promises'
import type { Knex } from 'knex'
import type Pg from 'pg'
import { parseJson } from '../json.js'
import { hashOf } from '../manifest/inputs.js'
import { narrowed, type Column } from './column.js'
import { CONNECT_TIMEOUT_MS, Connections } from './connections.js'
import { load, splitTable, type Dialect, type Row, type RowQuery } from './dialect.js'
import { toDate } from './values.js'

const KINDS: Record<string, Column['kind'] | undefined> = {
  bool: 'boolean',
  int2: 'integer',
  int4: 'integer',
  int8: 'integer',
  numeric: 'decimal',
  float4: 'number',
  float8: 'number',
  date: 'date',
  timestamp: 'datetime',
  timestamptz: 'datetime',
  json: 'json',
  jsonb: 'json',
  uuid: 'uuid',
  bytea: 'binary',
}

const OID = { int8: 20, json: 114, date: 1082, timestamp: 1114, jsonb: 3802 }
/** Any number that other users of advisory locks are unlikely to pick. */
const MIGRATION_LOCK = 0x77617962
const STALE_PLAN = '0A000'
const DATA_EXCEPTION = /^22/

const COLUMNS = `
  select a.attname as name, coalesce(base.typname, t.typname) as type, t.typcategory as category,
    not a.attnotnull as nullable, a.atttypmod as modifier
  from pg_attribute a join pg_type t on t.oid = a.atttypid left join pg_type base on base.oid = t.typbasetype
  where a.attrelid = to_regclass($1) and a.attnum > 0 and not a.attisdropped order by a.attnum`

type Parsers = Record<number, ((text: string) => unknown) | undefined>

/** Per connection or query: the driver's own table belongs to the whole process. */
function typesWith(parsers: Parsers): Pg.CustomTypesConfig {
  const { types } = load('pg') as typeof Pg
  const getTypeParser = (oid: number): unknown => parsers[oid] ?? types.getTypeParser(oid)
  return { getTypeParser } as Pg.CustomTypesConfig
}

const UTC: Parsers = { [OID.timestamp]: toDate }
const EXACT: Parsers = {
  ...UTC,
  [OID.int8]: (text) => (text.length < 16 ? Number(text) : narrowed(BigInt(text))),
  [OID.date]: (text) => text,
  [OID.json]: parseJson,
  [OID.jsonb]: parseJson,
}

export class PostgresDialect implements Dialect {
  readonly exactOptions = { types: typesWith(EXACT) }
  readonly returns = true
  readonly #connections = new Connections<Pg.Client>((client) => client.connection.stream as Socket)

  constructor(
    private readonly url: string,
    readonly label: string,
  ) {}

  config(): Knex.Config {
    class Client extends (load('knex/lib/dialects/postgres/index.js') as typeof Knex.Client) {
      // The driver would write local time, and a column without a zone would drop the offset.
      override prepBindings(bindings: unknown): unknown {
        return Array.isArray(bindings)
          ? bindings.map((it: unknown) => (it instanceof Date ? it.toISOString() : it))
          : bindings
      }
    }
    const connection = {
      connectionString: this.url,
      connectionTimeoutMillis: CONNECT_TIMEOUT_MS,
      keepAlive: true,
      keepAliveInitialDelayMillis: 10_000,
      types: typesWith(UTC),
    }
    const pool = this.#connections.config((client, done) =>
      client.query("set time zone 'UTC'; set datestyle = 'ISO'", done),
    )
    return { client: Client, connection: connection as Knex.PgConnectionConfig, ...pool }
  }

  async describe(knex: () => Knex, table: string): Promise<Column[]> {
    type Info = { name: string; type: string; category: string; nullable: boolean; modifier: number }
    const quoted = splitTable(table).flatMap((name) => (name ? `"${name.replaceAll('"', '""')}"` : []))
    const result = await this.#connections.query<Pg.QueryResult<Info>>(knex(), (client, done) =>
      client.query(COLUMNS, [quoted.join('.')], done),
    )
    return result!.rows.map(({ name, type, category, nullable, modifier }) => {
      const kind =
        KINDS[type] ?? (category === 'S' || category === 'E' || type === 'time' ? 'string' : 'other')
      const width = kind === 'integer' ? { bits: Number(type.at(-1)) * 8, signed: true } : undefined
      return {
        name,
        kind,
        nullable,
        width,
        parsed: kind === 'json',
        scale: kind === 'decimal' && modifier >= 4 ? (modifier - 4) & 0x7ff : undefined,
      }
    })
  }

  prepare(knex: Knex, sql: string): RowQuery {
    const text = (knex.client as Knex.Client).positionBindings(sql) as string
    const { types } = this.exactOptions
    let name = `waybill_${hashOf(text)}`
    return (values) =>
      this.#connections.query<Row>(knex, (client, done) => {
        const attempt = (mayRetry: boolean): void =>
          client.query({ name, text, values, types }, (error: Pg.DatabaseError | Error | null, result) => {
            if (!error) return done(undefined, result.rows[0] as Row | undefined)
            const code = 'code' in error ? String(error.code) : ''
            // No row holds a value that its column cannot take, such as an unknown label of an enum.
            if (DATA_EXCEPTION.test(code)) return done(undefined)
            if (code !== STALE_PLAN || !mayRetry) return done(error)
            // A migration changed the table's columns, and a statement's result is fixed when it is prepared.
            name = `waybill_${hashOf(name, String(Date.now()))}`
            attempt(false)
          })
        attempt(true)
      })
  }

  async exclusively<T>(knex: Knex, work: () => Promise<T>): Promise<T> {
    const client = knex.client as Knex.Client
    const connection = (await client.acquireConnection()) as Pg.Client
    try {
      // A statement that waited for the lock would deadlock with `create index concurrently`.
      while (
        !(await connection.query('select pg_try_advisory_lock($1) as held', [MIGRATION_LOCK])).rows[0].held
      )
        await sleep(100)
      return await work()
    } finally {
      await connection.query('select pg_advisory_unlock_all()').catch(() => {})
      await client.releaseConnection(connection)
    }
  }

  close(): void {
    this.#connections.close()
  }
}
