import type { Socket } from 'node:net'
import type { Knex } from 'knex'
import type { Connection, QueryError, TypeCast } from 'mysql2'
import { narrowed, type Column } from './column.js'
import { CONNECT_TIMEOUT_MS, Connections } from './connections.js'
import { splitTable, type Dialect, type Row, type RowQuery } from './dialect.js'

const BITS: Record<string, number | undefined> = {
  tinyint: 8,
  smallint: 16,
  mediumint: 24,
  int: 32,
  bigint: 64,
}
const KINDS: [RegExp, Column['kind']][] = [
  [/^(tinyint|bit)\(1\)/, 'boolean'],
  [/^[a-z]*int\b/, 'integer'],
  [/^decimal/, 'decimal'],
  [/^(float|double)/, 'number'],
  [/^(datetime|timestamp)/, 'datetime'],
  [/^date/, 'date'],
  [/^json/, 'json'],
  [/^uuid/, 'uuid'],
  [/^([a-z]*(char|text)|enum|set|time)/, 'string'],
  [/^[a-z]*(blob|binary)/, 'binary'],
]

/** Text that the column's character set cannot hold, and values that its type cannot. */
const NO_SUCH_VALUE = [1267, 1292, 1525, 3988]

const COLUMNS = `
  select column_name as name, data_type as type, column_type as declared, is_nullable as nullable,
    numeric_scale as scale, extra as extra
  from information_schema.columns where table_schema = coalesce(?, database()) and table_name = ?
  order by ordinal_position`

/** MariaDB keeps JSON as text with a check. */
const JSON_CHECKS = `
  select check_clause as clause from information_schema.check_constraints
  where constraint_schema = coalesce(?, database()) and table_name = ?`

const typeCast: TypeCast = (field, next) => {
  if (field.type === 'JSON' || (field as { extendedFormat?: string }).extendedFormat === 'json')
    return field.string('utf8')
  const value: unknown = next()
  return field.type === 'LONGLONG' && typeof value === 'string' ? narrowed(BigInt(value)) : value
}

export class MysqlDialect implements Dialect {
  readonly exactOptions = { typeCast, supportBigNumbers: true, bigNumberStrings: true, dateStrings: ['DATE'] }
  readonly returns = false
  readonly #connections = new Connections<Connection>(
    (connection) => (connection as unknown as { stream: Socket }).stream,
  )

  constructor(
    private readonly url: string,
    readonly label: string,
  ) {}

  config(): Knex.Config {
    const connection = {
      uri: this.url,
      timezone: 'Z',
      charset: 'utf8mb4',
      connectTimeout: CONNECT_TIMEOUT_MS,
      keepAliveInitialDelay: 10_000,
      // The driver would otherwise write an object from a request into the SQL as `key = value`.
      stringifyObjects: true,
    }
    const pool = this.#connections.config((client, done) => client.query("set time_zone = '+00:00'", done))
    return { client: 'mysql2', connection, ...pool }
  }

  async describe(knex: () => Knex, table: string): Promise<Column[]> {
    type Info = Record<'name' | 'type' | 'declared' | 'nullable' | 'extra', string> & { scale: number | null }
    const select = async <T>(sql: string): Promise<T[]> => {
      const [schema = null, name] = splitTable(table)
      return (await this.#connections.query<unknown>(knex(), (client, done) =>
        client.query(sql, [schema, name], done),
      )) as T[]
    }
    const rows = await select<Info>(COLUMNS)
    const mayHideJson = rows.some(({ type }) => type === 'longtext')
    const checks = mayHideJson ? await select<{ clause: string }>(JSON_CHECKS).catch(unlessMysql) : []
    return rows.map(({ name, type, declared, nullable, scale, extra }) => {
      const isJson = checks.some(({ clause }) => clause === `json_valid(\`${name}\`)`)
      const [, kind = 'other'] = KINDS.find(([pattern]) => pattern.test(isJson ? 'json' : declared)) ?? []
      const bits = BITS[type]
      const width = bits ? { bits, signed: !declared.includes('unsigned') } : undefined
      return {
        name,
        kind,
        width,
        nullable: nullable === 'YES',
        scale: kind === 'decimal' ? Number(scale) : undefined,
        counted: extra.includes('auto_increment'),
      }
    })
  }

  /** Not prepared on the server: only in SQL text is a 64-bit key sure to be compared as an integer. */
  prepare(knex: Knex, sql: string): RowQuery {
    return (values) =>
      this.#connections.query<Row>(knex, (client, done) => {
        client.query({ sql, ...this.exactOptions } as { sql: string }, values, (error, rows) => {
          if (error) done(NO_SUCH_VALUE.includes(error.errno ?? 0) ? undefined : error)
          else done(undefined, (rows as Row[])[0])
        })
      })
  }

  async exclusively<T>(knex: Knex, work: () => Promise<T>): Promise<T> {
    const client = knex.client as Knex.Client
    const connection: unknown = await client.acquireConnection()
    const call = async (expression: string): Promise<unknown> => {
      const [[row]] = (await knex.raw(`select ${expression} as result`).connection(connection)) as [[Row]]
      return row.result
    }
    // A lock's name holds for the whole server, and may be 64 characters long.
    const name = "left(concat('waybill.', database()), 64)"
    try {
      while ((await call(`get_lock(${name}, 10)`)) === 0);
      return await work()
    } finally {
      await call(`release_lock(${name})`).catch(() => {})
      await client.releaseConnection(connection)
    }
  }

  close(): void {
    this.#connections.close()
  }
}

/** MySQL has no such table, or no such column in it, and needs neither: its JSON type is real. */
function unlessMysql(error: QueryError): [] {
  if (error.code === 'ER_BAD_FIELD_ERROR' || error.code === 'ER_UNKNOWN_TABLE') return []
  throw error
}
