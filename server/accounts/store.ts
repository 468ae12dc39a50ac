import type { Knex } from 'knex'
import type { Database } from '../database/database.js'
import type { Row } from '../database/dialect.js'
import { batchesOf, MOST_VALUES } from '../database/sql.js'
import type { Sweeper } from './sweeper.js'
import { WRITE_LIMIT_MS, type AccountTable, type Login, type Owner } from './tables.js'

/** The rows of one of the two tables. Nothing is cached, so that a logout holds on every server at once. */
export class Store {
  constructor(
    readonly table: AccountTable,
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
  async removeAllOf(owners: Owner[], spared?: Login): Promise<void> {
    if (owners.length === 0 || (await this.database.describe(this.table)).length === 0) return
    for (const some of batchesOf(owners, MOST_VALUES)) {
      const rows = this.#rowsOf(some, this.database.knex)
      if (spared?.table === this.table) rows.whereNot({ id: spared.id })
      await rows.delete()
    }
  }

  /** Likewise, as part of a transaction. It looks first, since on MySQL a delete of nothing would hold up every login. */
  async removeLeftoversOf(owner: Owner, knex = this.database.knex): Promise<void> {
    if (await this.#rowsOf([owner], knex).first('id')) await this.#rowsOf([owner], knex).delete()
  }

  /** The owners are of one table. */
  #rowsOf(owners: Owner[], knex: Knex): Knex.QueryBuilder {
    const keys = owners.map(({ key }) => key)
    return knex(this.table)
      .where({ user_table: owners[0]!.table })
      .whereIn('user_key', keys)
      .timeout(WRITE_LIMIT_MS)
  }
}
