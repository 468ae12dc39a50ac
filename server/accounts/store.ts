import type { Database } from '../database/database.js'
import type { Row } from '../database/dialect.js'
import type { Sweeper } from './sweeper.js'
import { columnsOf, WRITE_LIMIT_MS, type AccountTable, type Owner } from './tables.js'

/** The rows of one of the two tables. Nothing is cached, so that a logout holds on every server at once. */
export class Store {
  constructor(
    private readonly table: AccountTable,
    private readonly database: Database,
    private readonly sweeper: Sweeper,
    /** How soon an expired row should be gone. */
    private readonly sweepMs: number,
  ) {}

  /** Nothing for one that has expired. */
  async find(id: string): Promise<Row | undefined> {
    this.sweeper.watch(this.table, this.sweepMs)
    const row = await this.database.prepare('select * from ?? where ?? = ?', [this.table, 'id'])([id])
    return row && Number(row.expires_at ?? Infinity) > Date.now() ? row : undefined
  }

  async insert(row: Row): Promise<void> {
    this.sweeper.watch(this.table, this.sweepMs)
    await this.database.knex(this.table).insert(row).timeout(WRITE_LIMIT_MS)
  }

  /** Says whether there was such a row. One that is gone is never written again. */
  async update(where: Row, values: Row): Promise<boolean> {
    return (await this.database.knex(this.table).where(where).update(values).timeout(WRITE_LIMIT_MS)) > 0
  }

  async remove(id: string): Promise<boolean> {
    return (await this.database.knex(this.table).where({ id }).delete().timeout(WRITE_LIMIT_MS)) > 0
  }

  /** An app that uses only one of the tables need not have the other. */
  async removeAllOf(owner: Owner): Promise<void> {
    if ((await this.database.describe(this.table)).length === 0) return
    await this.database.knex(this.table).where(columnsOf(owner)).delete().timeout(WRITE_LIMIT_MS)
  }
}
