import { resolve } from 'node:path'
import type { Knex, knex as createKnex } from 'knex'
import { messageOf } from '../diagnostics/report.js'
import type { Logger } from '../log.js'
import type { Column } from './column.js'
import { load, type Dialect, type RowQuery } from './dialect.js'
import { MysqlDialect } from './mysql.js'
import { PostgresDialect } from './postgres.js'
import { IN_MEMORY, SqliteDialect } from './sqlite.js'

/** How long a reload waits for a table that it already knows. */
const REFRESH_PATIENCE_MS = 1000

/** A query's context that converts its results. */
export class ResultDecoder {
  constructor(readonly decode: (result: unknown) => unknown) {}
}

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
  if (!isPostgres && !/^(mysql|mariadb):\/\//i.test(text)) {
    throw new Error('DATABASE_URL must start with `sqlite:`, `postgres://` or `mysql://`')
  }
  // A URL for a Unix socket has a user but no host, which only the driver's parser takes.
  const url = URL.parse(text) ?? URL.parse(text.replace('@/', '@localhost/'))
  if (!url || url.hash || url.pathname.includes('@')) {
    throw new Error('DATABASE_URL is not a valid URL; percent-encode special characters in its password')
  }
  const label = `the ${isPostgres ? 'PostgreSQL' : 'MySQL'} database ${url.host}${url.pathname}`
  return isPostgres ? new PostgresDialect(text, label) : new MysqlDialect(text, label)
}

/** The app's database. It outlives every release, and connects to nothing until it is used. */
export class Database {
  #dialect: Dialect | undefined
  #knex: Knex | undefined
  readonly #tables = new Map<string, Column[]>()
  readonly #queries = new Map<string, RowQuery>()

  constructor(
    private readonly url: string | undefined,
    private readonly dir: string,
    private readonly logger: Logger,
  ) {}

  get dialect(): Dialect {
    return (this.#dialect ??= dialectFor(this.url, this.dir))
  }

  get knex(): Knex {
    const note = (message: unknown): void => this.logger.debug({}, `knex: ${String(message)}`)
    return (this.#knex ??= (load('knex') as typeof createKnex)({
      ...this.dialect.config(),
      // Keeps the values of a failed query, which may be anyone's secrets, out of the log.
      compileSqlOnError: false,
      log: { warn: note, error: note, debug: note, deprecate: note },
      postProcessResponse: (result: unknown, context: unknown) =>
        context instanceof ResultDecoder ? context.decode(result) : result,
    }))
  }

  /** A table's columns. While the database is away, an edit can still go live with the last known ones. */
  async describe(table: string): Promise<Column[]> {
    const known = this.#tables.get(table)
    const asking = this.dialect.describe(() => this.knex, table)
    const patience = new Promise<Column[]>(
      (resolve) => known && setTimeout(resolve, REFRESH_PATIENCE_MS, known).unref(),
    )
    try {
      const columns = await Promise.race([asking, patience])
      if (columns.length > 0) this.#tables.set(table, columns)
      return columns
    } catch (error) {
      if (known) return known
      throw this.unreachable(error)
    }
  }

  unreachable(error: unknown): Error {
    const cause = messageOf(error instanceof AggregateError ? error.errors[0] : error)
    return new Error(`cannot reach ${this.dialect.label}: ${cause}`)
  }

  /** A query for one row, built once. `??` stands for each of `names`, and `?` for a value. */
  prepare(sql: string, names: string[]): RowQuery {
    const quoted = names.map((name) => this.knex.raw('??', [name]).toString())
    const text = sql.replaceAll('??', () => quoted.shift()!)
    if (!this.#queries.has(text)) this.#queries.set(text, this.dialect.prepare(this.knex, text))
    return this.#queries.get(text)!
  }

  async close(): Promise<void> {
    await this.#knex?.destroy()
    this.#dialect?.close?.()
  }
}
