// The app's database: one knex instance, opened when first used, and what its tables look like.

import { resolve } from 'node:path'
import { setTimeout as sleep } from 'node:timers/promises'
import type { Knex, knex as createKnex } from 'knex'
import { messageOf } from '../diagnostics/report.js'
import type { Logger } from '../log/logger.js'
import { ModelContext } from './client.js'
import type { Column } from './column.js'
import { load, type Dialect, type Row, type RowQuery, type RowsQuery, type Sql } from './dialect.js'
import { MysqlDialect } from './mysql/dialect.js'
import { PostgresDialect } from './postgres/dialect.js'
import { IN_MEMORY } from './sqlite/connect.js'
import { SqliteDialect } from './sqlite/dialect.js'

/** How long a reload waits for a table that it already knows. */
const REFRESH_PATIENCE_MS = 1000
/** Clients choose the filters of a list, and so its SQL. The database keeps each prepared one in memory. */
const MOST_PREPARED_LISTS = 256
const LONGEST_PREPARED_LIST = 4096

/** The SQLite file that a URL names, if it names one. */
export function sqliteFileOf(url: string | undefined, dir: string): string | undefined {
  const path = url ? /^sqlite3?:(?:\/\/)?(.+)$/i.exec(url.trim())?.[1] : 'data/app.sqlite'
  return path === undefined || path === IN_MEMORY ? path : resolve(dir, path)
}

function dialectFor(given: string | undefined, dir: string): Dialect {
  const file = sqliteFileOf(given, dir)
  if (file) return new SqliteDialect(file)
  const text = given!.trim()
  const isPostgres = /^postgres(ql)?:\/\//i.test(text)
  if (!isPostgres && !/^(mysql2?|mariadb):\/\//i.test(text)) {
    throw new Error('DATABASE_URL must start with `sqlite:`, `postgres://` or `mysql://`')
  }
  // A URL for a Unix socket has a user but no host, which only the driver's parser takes.
  const url = URL.parse(text) ?? URL.parse(text.replace('@/', '@localhost/'))
  if (!url || url.hash || url.pathname.includes('@')) {
    throw new Error('DATABASE_URL is not a valid URL; percent-encode special characters in its password')
  }
  const label = `the ${isPostgres ? 'PostgreSQL' : 'MySQL'} database ${url.host}${url.pathname}`
  return isPostgres ? new PostgresDialect(text, label, dir) : new MysqlDialect(text, label, dir)
}

/** The app's database. It outlives every release, and connects to nothing until it is used. */
export class Database {
  #dialect: Dialect | undefined
  #knex: Knex | undefined
  readonly #tables = new Map<string, Column[]>()
  readonly #queries = new Map<string, RowQuery>()
  readonly #lists = new Map<string, RowsQuery>()
  readonly #quoted = new Map<string, string>()

  constructor(
    private readonly url: string | undefined,
    private readonly dir: string,
    readonly logger: Logger,
  ) {}

  get dialect(): Dialect {
    return (this.#dialect ??= dialectFor(this.url, this.dir))
  }

  get knex(): Knex {
    const note = (message: unknown): void => this.logger.debug({}, `knex: ${String(message)}`)
    return (this.#knex ??= load<typeof createKnex>('knex')({
      ...this.dialect.config(),
      // Keeps the values of a failed query, which may be anyone's secrets, out of the log.
      compileSqlOnError: false,
      log: { warn: note, error: note, debug: note, deprecate: note },
      postProcessResponse: (result: unknown, context: unknown) =>
        context instanceof ModelContext ? context.decode(result) : result,
    }))
  }

  /** A table's columns. While the database is away, an edit can still go live with the last known ones. */
  async describe(table: string): Promise<Column[]> {
    const asking = this.describeNow(table)
    if (!this.#tables.has(table)) return asking
    const patience = sleep(REFRESH_PATIENCE_MS, undefined, { ref: false })
    return (await Promise.race([asking, patience]).catch(() => undefined)) ?? this.#tables.get(table)!
  }

  /** Like `describe`, for when the last known columns will not do. */
  async describeNow(table: string): Promise<Column[]> {
    const asking = this.dialect.describe(() => this.knex, table)
    try {
      const columns = await asking
      if (columns.length > 0) this.#tables.set(table, columns)
      return columns
    } catch (error) {
      throw this.unreachable(error)
    }
  }

  unreachable(error: unknown): Error {
    const cause = messageOf(error instanceof AggregateError ? error.errors[0] : error)
    return new Error(`cannot reach ${this.dialect.label}: ${cause}`)
  }

  /** A query for one row, built once. `??` stands for each of `names`, and `?` for a value. */
  prepare(sql: string, names: string[]): RowQuery {
    const key = [sql, ...names].join('\0')
    if (!this.#queries.has(key)) {
      this.#queries.set(key, this.dialect.prepare(this.knex, this.#withNames(sql, names)))
    }
    return this.#queries.get(key)!
  }

  /** Like `prepare`, for a query that runs once. No rows at all come for a value that its column cannot hold. */
  select(sql: string, names: string[], values: unknown[]): Promise<Row[] | undefined> {
    return this.dialect.select(this.knex, this.#withNames(sql, names), values)
  }

  /** Like `select`, for SQL that is likely to come again. */
  list(
    { text, values }: Sql,
    { transaction, mayShare }: { transaction?: Knex.Transaction; mayShare?: boolean } = {},
  ): ReturnType<RowsQuery> {
    const { dialect } = this
    if (transaction) {
      const query = transaction.raw(text, values as Knex.Value[]).options(dialect.exactOptions)
      return query.then((result) => dialect.rowsOf(result))
    }
    let prepared = this.#lists.get(text)
    if (!prepared && this.#lists.size < MOST_PREPARED_LISTS && text.length <= LONGEST_PREPARED_LIST) {
      prepared = dialect.prepareAll(this.knex, text)
      this.#lists.set(text, prepared)
    }
    return prepared ? prepared(values, mayShare) : dialect.select(this.knex, text, values)
  }

  /** The name of a table or a column, as SQL. */
  quote(name: string): string {
    let quoted = this.#quoted.get(name)
    if (quoted === undefined) {
      quoted = this.knex.raw('??', [name]).toString()
      this.#quoted.set(name, quoted)
    }
    return quoted
  }

  #withNames(sql: string, names: string[]): string {
    const quoted = names.map((name) => this.quote(name))
    let next = 0
    // The names repeat, for a query that repeats its parts.
    return sql.replaceAll('??', () => quoted[next++ % quoted.length]!)
  }

  async close(): Promise<void> {
    await this.#knex?.destroy()
    this.#dialect?.close?.()
  }
}
