import { existsSync } from 'node:fs'
import { setTimeout as sleep } from 'node:timers/promises'
import type Sqlite from 'better-sqlite3'
import type { Knex } from 'knex'
import { clientClass, type KnexTransaction } from '../client.js'
import type { Column } from '../column.js'
import type { Dialect, MigrationRun, Row, RowQuery, RowsQuery, Statement } from '../dialect.js'
import { timestampText } from '../values.js'
import { readColumns } from './columns.js'
import { connect, IN_MEMORY, isBusy, open } from './connect.js'
import { sqliteErrors } from './errors.js'
import { SchemaGuard } from './schema-guard.js'
import { SharedLock } from './shared-lock.js'
import { TEXT } from './text.js'
import { WriteTurns } from './turns.js'

function bindable(value: unknown): unknown {
  if (value instanceof Date) return timestampText(value)
  // The driver binds every number as a real, which a text column would keep as `1.0`.
  return Number.isSafeInteger(value) ? BigInt(value as number) : value
}

/** The driver is slower at making objects than JavaScript is. The names are read each time, since a migration may change them. */
function asObjects(statement: Sqlite.Statement, lists: unknown[][]): Row[] {
  const names = lists.length > 0 ? statement.columns().map(({ name }) => name) : []
  return lists.map((list) => {
    const row: Row = {}
    for (let at = 0; at < names.length; at++) row[names[at]!] = list[at]
    return row
  })
}

export class SqliteDialect implements Dialect {
  readonly label: string
  readonly exactOptions = { safeIntegers: true }
  readonly returns = true
  readonly keepsMomentsAsText = true
  readonly sortsNullLast = false
  readonly text = TEXT
  readonly #turns: WriteTurns
  readonly #guard: SchemaGuard
  /** Prepared reads have a connection of their own, so they never wait for a transaction. */
  #reader: Sqlite.Database | undefined
  #sharedLock: SharedLock | undefined
  /** Statements of knex's connection that are under way. Any of them may write. */
  #writing = 0
  /** SQLite counts the changes to its schema, so a table is read only once for each. */
  #described = { version: undefined as unknown, tables: new Map<string, Column[]>() }

  constructor(readonly file: string) {
    this.label = `the SQLite database ${file}`
    this.#turns = new WriteTurns(file)
    this.#guard = new SchemaGuard(() => (file === IN_MEMORY ? undefined : this.#readerOf()))
  }

  config(): Knex.Config {
    const [turns, guard] = [this.#turns, this.#guard]
    const openWriter = (): Sqlite.Database => this.#openWriter()
    const whileWriting = (run: () => Promise<unknown>): Promise<unknown> => this.#whileWriting(run)
    class Client extends clientClass('better-sqlite3', sqliteErrors) {
      override async acquireRawConnection(): Promise<Sqlite.Database> {
        return openWriter()
      }

      override prepBindings(bindings: unknown): unknown {
        return Array.isArray(bindings) ? bindings.map(bindable) : bindings
      }

      /** Only a read-only transaction begins without taking the write lock. */
      override transaction(
        work: unknown,
        config?: Knex.TransactionConfig,
        outer?: unknown,
      ): KnexTransaction<Sqlite.Database> {
        const transaction = super.transaction(work, config, outer)
        if (config?.readOnly) {
          transaction.begin = (connection) => transaction.query(connection, 'BEGIN DEFERRED;')
        }
        return transaction
      }

      override _query(connection: Sqlite.Database, statement: Statement): Promise<unknown> {
        const execute = (): Promise<unknown> => whileWriting(() => super._query(connection, statement))
        return guard.run(connection, statement.sql, () => turns.run(statement, execute))
      }
    }
    return {
      client: Client as unknown as typeof Knex.Client,
      connection: { filename: this.file },
      useNullAsDefault: true,
      acquireConnectionTimeout: 10_000,
    }
  }

  async tableNames(): Promise<string[]> {
    if (this.file !== IN_MEMORY && !existsSync(this.file)) return []
    const sql = "select name from sqlite_master where type in ('table', 'view')"
    return this.#readerOf().prepare(sql).pluck().all() as string[]
  }

  async describe(_knex: () => Knex, table: string): Promise<Column[]> {
    if (this.file !== IN_MEMORY && !existsSync(this.file)) return []
    const version = this.#readerOf().pragma('schema_version', { simple: true })
    if (version !== this.#described.version) this.#described = { version, tables: new Map() }
    const { tables } = this.#described
    if (!tables.has(table)) tables.set(table, readColumns(this.#readerOf(), table))
    return tables.get(table)!
  }

  prepare(knex: Knex, sql: string): RowQuery {
    if (this.file === IN_MEMORY) return async (values) => (await this.select(knex, sql, values))[0]
    const statement = this.#readerOf().prepare(sql).safeIntegers()
    return async (values, mayShare) => {
      this.#beforeRead(mayShare)
      return statement.get(values) as Row | undefined
    }
  }

  prepareAll(knex: Knex, sql: string): RowsQuery {
    if (this.file === IN_MEMORY) return (values) => this.select(knex, sql, values)
    // SQLite compiles a statement anew at each run if its limit is a bare placeholder.
    const statement = this.#readerOf()
      .prepare(sql.replace(' limit ? offset ?', ' limit +? offset +?'))
      .safeIntegers()
    return async (values, mayShare) => {
      this.#beforeRead(mayShare)
      return asObjects(statement, statement.raw().all(values) as unknown[][])
    }
  }

  rowsOf(result: unknown): Row[] {
    return result as Row[]
  }

  async select(knex: Knex, sql: string, values: unknown[]): Promise<Row[]> {
    if (this.file === IN_MEMORY) {
      return knex.raw<Row[]>(sql, values as Knex.Value[]).options(this.exactOptions)
    }
    return this.#readerOf().prepare(sql).safeIntegers().all(values) as Row[]
  }

  /** The lock is a transaction on a file of its own: the system ends it with the process, so it is never stale. */
  async migrate<T>(knex: Knex, { run }: MigrationRun<T>): Promise<T> {
    const lock = connect(this.file === IN_MEMORY ? IN_MEMORY : `${this.file}-lock`, 0)
    try {
      while (isBusy(() => lock.exec('begin exclusive'))) await sleep(50)
      return await this.#guard.whileMigrating(() => run(knex))
    } finally {
      lock.close()
    }
  }

  close(): void {
    this.#reader?.close()
    this.#turns.close()
  }

  /** It sees the database as it is now. */
  #readerOf(): Sqlite.Database {
    this.#sharedLock?.release()
    return (this.#reader ??= open(this.file))
  }

  #beforeRead(mayShare = false): void {
    if (mayShare && this.#writing === 0) (this.#sharedLock ??= new SharedLock(this.#reader!)).hold()
    else this.#sharedLock?.release()
  }

  async #whileWriting(run: () => Promise<unknown>): Promise<unknown> {
    this.#sharedLock?.release()
    this.#writing++
    try {
      return await run()
    } finally {
      this.#writing--
    }
  }

  #openWriter(): Sqlite.Database {
    // A database in memory has only the one connection.
    const connection = this.file === IN_MEMORY ? this.#readerOf() : open(this.file)
    // Waiting inside the driver would hold up the whole process, so `WriteTurns` does the waiting.
    connection.pragma('busy_timeout = 0')
    return connection
  }
}
