import { existsSync, mkdirSync } from 'node:fs'
import { dirname } from 'node:path'
import { setTimeout as sleep } from 'node:timers/promises'
import type Sqlite from 'better-sqlite3'
import type { Knex } from 'knex'
import type { Column } from './column.js'
import { load, type Dialect, type Row, type RowQuery } from './dialect.js'
import { timestampText } from './values.js'

const BUSY_TIMEOUT_MS = 5000
export const IN_MEMORY = ':memory:'

/** SQLite keeps the declared type as text, so that is all there is to go by. */
const KINDS: [RegExp, Column['kind']][] = [
  [/^bool|^tinyint\(1\)/, 'boolean'],
  [/int/, 'integer'],
  [/^(decimal|numeric)/, 'decimal'],
  [/^(datetime|timestamp)/, 'datetime'],
  [/^date/, 'date'],
  [/^json/, 'json'],
  [/^uuid/, 'uuid'],
  [/char|clob|text|^time/, 'string'],
  [/real|floa|doub/, 'number'],
  [/blob|binary/, 'binary'],
]

function bindable(value: unknown): unknown {
  if (value instanceof Date) return timestampText(value)
  // The driver binds every number as a real, which a text column would keep as `1.0`.
  return Number.isSafeInteger(value) ? BigInt(value as number) : value
}

export class SqliteDialect implements Dialect {
  readonly label: string
  readonly exactOptions = { safeIntegers: true }
  readonly returns = true
  /** Prepared reads have a connection of their own, so they never wait for a transaction. */
  #reader: Sqlite.Database | undefined

  constructor(readonly file: string) {
    this.label = `the SQLite database ${file}`
  }

  config(): Knex.Config {
    const open = (): Sqlite.Database => this.#open()
    class Client extends (load('knex/lib/dialects/better-sqlite3/index.js') as typeof Knex.Client) {
      override acquireRawConnection = async (): Promise<Sqlite.Database> => open()

      override prepBindings(bindings: unknown): unknown {
        return Array.isArray(bindings) ? bindings.map(bindable) : bindings
      }
    }
    return {
      client: Client,
      connection: { filename: this.file },
      useNullAsDefault: true,
      acquireConnectionTimeout: 10_000,
    }
  }

  async describe(knex: () => Knex, table: string): Promise<Column[]> {
    if (this.file !== IN_MEMORY && !existsSync(this.file)) return []
    type Info = { name: string; type: string; notnull: number; pk: number }
    const sql = 'select name, type, "notnull", pk from pragma_table_xinfo(?) where hidden <> 1'
    const rows =
      this.file === IN_MEMORY
        ? await knex().raw<Info[]>(sql, [table])
        : (this.#statement(sql).all(table) as Info[])
    return rows.map(({ name, type, notnull, pk }) => {
      const [, kind = 'other'] = KINDS.find(([pattern]) => pattern.test(type.toLowerCase())) ?? []
      const scale = /,\s*(\d+)\s*\)/.exec(type)?.[1]
      // Any integer may have 64 bits here. The width says which were declared to need them.
      const width = /bigint|int8/i.test(type) ? { bits: 64, signed: true } : undefined
      return {
        name,
        kind,
        width,
        nullable: !notnull && !pk,
        scale: scale === undefined ? undefined : Number(scale),
      }
    })
  }

  prepare(knex: Knex, sql: string): RowQuery {
    if (this.file === IN_MEMORY) {
      return async (values) =>
        ((await knex.raw(sql, values as Knex.Value[]).options(this.exactOptions)) as Row[])[0]
    }
    const statement = this.#statement(sql).safeIntegers()
    return (values) => statement.get(values) as Row | undefined
  }

  /** A transaction on a file of its own: the system ends it with the process, so it is never stale. */
  async exclusively<T>(_knex: Knex, work: () => Promise<T>): Promise<T> {
    if (this.file === IN_MEMORY) return work()
    const lock = connect(`${this.file}-lock`, 0)
    try {
      while (isBusy(() => lock.exec('begin exclusive'))) await sleep(50)
      return await work()
    } finally {
      lock.close()
    }
  }

  close(): void {
    this.#reader?.close()
  }

  #statement(sql: string): Sqlite.Statement {
    return (this.#reader ??= this.#open()).prepare(sql)
  }

  #open(): Sqlite.Database {
    const connection = connect(this.file, BUSY_TIMEOUT_MS)
    // Busy means that another process is making the same change, which is kept in the file.
    isBusy(() => connection.pragma('journal_mode = WAL'))
    connection.pragma('foreign_keys = ON')
    return connection
  }
}

function connect(file: string, timeout: number): Sqlite.Database {
  if (file !== IN_MEMORY) mkdirSync(dirname(file), { recursive: true })
  return new (load('better-sqlite3') as typeof Sqlite)(file, { timeout })
}

function isBusy(attempt: () => unknown): boolean {
  try {
    attempt()
    return false
  } catch (error) {
    if ((error as { code?: string }).code === 'SQLITE_BUSY') return true
    throw error
  }
}
