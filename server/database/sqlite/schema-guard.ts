import type Sqlite from 'better-sqlite3'
import { Cascades } from './cascades.js'
import {
  addedViolations,
  CHANGING_ACTIONS,
  foreignKeysOf,
  isInUse,
  isSameName,
  violationsIn,
} from './foreign-keys.js'

const LEADING_COMMENTS = /^(\s|--.*|\/\*[^]*?\*\/)*/
const COMMENT_OR_QUOTED = /--.*|\/\*[^]*?(?:\*\/|$)|("[^"]*"|`[^`]*`|'[^']*'|\[[^\]]*\])/g
const NAME = String.raw`"(?:[^"]|"")*"|'(?:[^']|'')*'|\[[^\]]*\]|\x60(?:[^\x60]|\x60\x60)*\x60|[^\s;."'[\x60]+`
const DROP_TABLE = new RegExp(
  String.raw`^drop\s+table\s*(?:if\s+exists\b\s*)?(?:(?:${NAME})\s*\.\s*)?(${NAME})`,
  'i',
)
const CHANGES_ROWS = /^(insert|update|delete|replace|with)\b/i
const READS = /^(select|pragma)\b/i
const COMMITS = /^(commit|end)\b(?!.*\bto\b)/i
/** The table into which knex has copied the rows of one that it is about to drop. */
const KNEX_COPY = "select name from sqlite_schema where type = 'table' and name glob '_knex_temp_alter*'"

/**
 * Keeps a schema change from deleting rows.
 *
 * To alter a table, knex copies it and drops the original. With foreign keys on, that drop first deletes the
 * table's rows, and so their children. They can be turned off only outside a transaction, so they are off for
 * the whole of a migration's, and are checked before it commits.
 */
export class SchemaGuard {
  #migrating = false
  /** Present while a migration's transaction has foreign keys off. */
  #cascades: Cascades | undefined
  /** Foreign keys stay on, for migrations that drop no table and rely on what only SQLite's own keys do. */
  #leavesKeysOn = false
  #hasDropped = false
  /** The migration failed only for keys that were off, so it is run once more with them on. */
  #deservesRetry = false
  #last: Promise<unknown> = Promise.resolve()

  /** `committed` gives a connection that sees the database as it was before the transaction. */
  constructor(private readonly committed: () => Sqlite.Database | undefined) {}

  async whileMigrating<T>(work: () => Promise<T>): Promise<T> {
    this.#migrating = true
    try {
      return await work()
    } catch (error) {
      if (!this.#deservesRetry) throw error
      // Such a migration may catch the error of a key, say, or replace a parent row.
      this.#leavesKeysOn = true
      return await work().catch(() => Promise.reject(error))
    } finally {
      this.#migrating = this.#leavesKeysOn = this.#deservesRetry = false
    }
  }

  async run<T>(connection: Sqlite.Database, written: string, execute: () => Promise<T>): Promise<T> {
    if (!this.#migrating) {
      if (written.startsWith('DROP TABLE')) this.#beforeDrop(connection, written)
      return execute()
    }
    // One after another: the children of one statement's rows must have followed before the next runs.
    const next = (): Promise<T> =>
      this.#runInMigration(connection, written.replace(LEADING_COMMENTS, ''), execute)
    return (this.#last = this.#last.then(next, next))
  }

  async #runInMigration<T>(connection: Sqlite.Database, sql: string, execute: () => Promise<T>): Promise<T> {
    const opensTransaction = /^begin\b/i.test(sql) && !connection.inTransaction
    if (opensTransaction && !this.#leavesKeysOn && hasForeignKeysOn(connection)) {
      this.#hasDropped = false
      connection.pragma('foreign_keys = OFF')
      this.#cascades = new Cascades(connection)
    }
    const cascades = this.#cascades
    try {
      if (cascades && CHANGES_ROWS.test(sql)) return await cascades.around(execute)
      if (!READS.test(sql)) cascades?.removeTriggers()
      if (cascades && COMMITS.test(sql)) this.#beforeCommit(connection)
      this.#beforeDrop(connection, sql)
      return await execute()
    } finally {
      if (cascades && !connection.inTransaction) {
        connection.pragma('foreign_keys = ON')
        this.#cascades = undefined
      }
    }
  }

  /** Rows that were orphans already, as another program may leave them, keep no migration from running. */
  #beforeCommit(connection: Sqlite.Database): void {
    const after = violationsIn(connection)
    if (after.length === 0) return
    const committed = this.committed()
    const added = addedViolations(committed ? violationsIn(committed) : [], after, connection)
    if (added.length === 0) return
    connection.exec('rollback')
    this.#deservesRetry = !this.#hasDropped && added.every(({ parent }) => parent !== undefined)
    const causes = added.map(({ cause }) => cause)
    throw new Error(`a foreign key would be broken, so the transaction was undone: ${causes.join('; ')}`)
  }

  #beforeDrop(connection: Sqlite.Database, sql: string): void {
    const table = droppedBy(sql)
    if (table === undefined) return
    this.#hasDropped = true
    const copy = connection.prepare(KNEX_COPY).pluck().get() as string | undefined
    if (copy) keepCounter(connection, table, copy)
    if (!hasForeignKeysOn(connection)) return

    const endangered = foreignKeysOf(connection).find(
      (key) =>
        isSameName(key.parent, table) &&
        !isSameName(key.child, table) &&
        CHANGING_ACTIONS.includes(key.onDelete) &&
        isInUse(connection, key),
    )
    if (!endangered) return
    const mend = copy ? 'alter it in a migration, or outside a transaction' : 'drop that table first'
    const child = endangered.child === copy ? table : endangered.child
    throw new Error(`dropping \`${table}\` would delete or change rows of \`${child}\`; ${mend}`)
  }
}

function droppedBy(sql: string): string | undefined {
  if (!/^drop\b/i.test(sql)) return undefined
  const name = DROP_TABLE.exec(sql.replace(COMMENT_OR_QUOTED, (_all, quoted?: string) => quoted ?? ' '))?.[1]
  if (name === undefined || !/^["'`[]/.test(name)) return name
  const quote = name.at(-1)!
  return name.slice(1, -1).replaceAll(quote + quote, quote)
}

function hasForeignKeysOn(connection: Sqlite.Database): boolean {
  return connection.pragma('foreign_keys', { simple: true }) === 1
}

/** The copy would go on counting from its highest key, and so give out the keys of deleted rows again. */
function keepCounter(connection: Sqlite.Database, table: string, copy: string): void {
  if (!connection.prepare("select 1 from sqlite_schema where name = 'sqlite_sequence'").get()) return
  const sql = `
    update sqlite_sequence set seq = max(seq, coalesce((select seq from sqlite_sequence where lower(name) = lower(?)), 0))
    where name = ?`
  connection.prepare(sql).run(table, copy)
}
