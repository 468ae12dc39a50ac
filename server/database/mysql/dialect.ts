import type { Socket } from 'node:net'
import type { Knex } from 'knex'
import type { Connection, TypeCast } from 'mysql2'
import { narrowed, type Column } from '../column.js'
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
import { readColumns } from './columns.js'
import { connectorFor } from './connect.js'
import { mysqlErrors, numberOf } from './errors.js'

/** Text that the column's character set cannot hold, and values that its type cannot. */
const NO_SUCH_VALUE = [1267, 1270, 1271, 1292, 1525, 1690, 3988]

/** Without strict mode a value that does not fit is cut in silence. The driver escapes with backslashes. */
const START_SESSION = `
  set time_zone = '+00:00',
    sql_mode = concat('STRICT_ALL_TABLES,', replace(@@sql_mode, 'NO_BACKSLASH_ESCAPES', ''))`

/** Leaves JSON as text, and makes a bigint of an integer that a double would round. */
const typeCast: TypeCast = (field, next) => {
  if (field.type === 'JSON' || (field as { extendedFormat?: string }).extendedFormat === 'json') {
    return field.string('utf8')
  }
  if (field.type === 'DATETIME') return momentOf(field.string('ascii'))
  const value: unknown = next()
  return field.type === 'LONGLONG' && typeof value === 'string' ? narrowed(BigInt(value)) : value
}

/** The driver would read the year 0045 as 2045. */
function momentOf(text: string | null): Date | null {
  return text === null ? null : new Date(`${text.slice(0, 10)}T${text.slice(11)}Z`)
}

const TEXT: TextSql = {
  exact: (text) => `cast(convert(${text} using utf8mb4) as binary)`,
  folded: (text) => `cast(lower(convert(${text} using utf8mb4)) as binary)`,
  position: 'instr',
  exactSkipsIndex: true,
}

export class MysqlDialect implements Dialect {
  readonly exactOptions = { typeCast, supportBigNumbers: true, bigNumberStrings: true, dateStrings: ['DATE'] }
  readonly returns = false
  readonly keepsMomentsAsText = false
  readonly sortsNullLast = false
  readonly text = TEXT
  readonly #connections = new Connections<Connection>(
    (connection) => (connection as unknown as { stream: Socket }).stream,
  )

  constructor(
    private readonly url: string,
    readonly label: string,
    private readonly dir: string,
  ) {}

  config(): Knex.Config {
    const { client, uri } = connectorFor(this.url, this.dir)
    const connection = {
      uri,
      timezone: 'Z',
      charset: 'utf8mb4',
      connectTimeout: CONNECT_TIMEOUT_MS,
      keepAliveInitialDelay: 10_000,
      // The driver would otherwise write an object from a request into the SQL as `key = value`.
      stringifyObjects: true,
    }
    const pool = this.#connections.config((session, done) => session.query(START_SESSION, done))
    return { client, connection, ...pool }
  }

  async tableNames(knex: () => Knex): Promise<string[]> {
    const sql = 'select table_name as name from information_schema.tables where table_schema = database()'
    return this.rowsOf(await knex().raw(sql)).map(({ name }) => String(name))
  }

  describe(knex: () => Knex, table: string): Promise<Column[]> {
    const [schema = null, name] = splitTable(table)
    return readColumns(async <Found>(sql: string) => {
      const rows = await this.#connections.query<unknown>(knex(), (client, done) =>
        client.query(sql, [schema, name], done),
      )
      return rows as Found[]
    })
  }

  /** Not prepared on the server: only in SQL text is a 64-bit key sure to be compared as an integer. */
  prepare(knex: Knex, sql: string): RowQuery {
    return (values) => this.select(knex, sql, values).then((rows) => rows?.[0])
  }

  prepareAll(knex: Knex, sql: string): RowsQuery {
    return (values) => this.select(knex, sql, values)
  }

  rowsOf(result: unknown): Row[] {
    return (result as [Row[]])[0]
  }

  select(knex: Knex, sql: string, values: unknown[]): Promise<Row[] | undefined> {
    return this.#connections.query<Row[]>(knex, (client, done) => {
      client.query({ sql, ...this.exactOptions } as { sql: string }, values, (error, rows) => {
        if (!error) return done(undefined, rows as Row[])
        withholdValues(error, { sql, bindings: values }, mysqlErrors)
        done(NO_SUCH_VALUE.includes(numberOf(error)) ? undefined : error)
      })
    })
  }

  async migrate<T>(knex: Knex, { run }: MigrationRun<T>): Promise<T> {
    const client = knex.client as Knex.Client
    const connection: unknown = await client.acquireConnection()
    const call = async (expression: string): Promise<unknown> => {
      const [[row]] = (await knex.raw(`select ${expression} as result`).connection(connection)) as [[Row]]
      return row.result
    }
    // A lock's name holds for the whole server, and may be 64 characters long.
    const name = "left(concat('waybill.', database()), 64)"
    try {
      let timedOut = true
      while (timedOut) timedOut = (await call(`get_lock(${name}, 10)`)) === 0
      return await run(knex)
    } finally {
      await call(`release_lock(${name})`).catch(() => {})
      await client.releaseConnection(connection)
    }
  }

  close(): void {
    this.#connections.close()
  }
}
