// A session or a token names its user by key, and a database may give that key to another row. So they end with the user.

import type { Knex } from 'knex'
import { partsOf, rowsChangedBy } from '../database/client.js'
import type { Row } from '../database/dialect.js'
import { queryOn } from '../database/model-query.js'
import { bareName, qualifierOf, tablesOf } from '../database/query-tables.js'
import { Selection } from '../database/selection.js'
import { batchesOf, MOST_VALUES } from '../database/sql.js'
import { DELETED_AT, type Table, type WriteObserver } from '../database/table.js'
import { isCommitted, outermostOf } from '../database/transactions.js'
import { mayBeSameTable } from '../manifest/table-names.js'
import type { Store } from './store.js'
import type { Users } from './users.js'

interface Stores {
  stores: Store[]
  /** Those that a route reads, and whose tables are therefore there. */
  inUse: Store[]
}

/** By outermost transaction, the keys that it has removed and has not given to a new user. */
const awaitingCommit = new WeakMap<Knex.Transaction, Set<string>>()

/** Observes the writes of every model of the users' table. */
export function endLoginsWithTheirUser(users: Users, tables: Iterable<Table>, stores: Stores): void {
  for (const table of tables) {
    if (mayBeSameTable(table.name, users.table.name) && table.columns.has(users.table.key)) {
      table.observer = new UserWrites(users, table, stores)
    }
  }
}

class UserWrites implements WriteObserver {
  constructor(
    private readonly users: Users,
    private readonly table: Table,
    private readonly logins: Stores,
  ) {}

  async around(
    write: Knex.QueryBuilder,
    transaction: Knex.Transaction | undefined,
    run: () => PromiseLike<unknown>,
  ): Promise<unknown> {
    const qualifier = this.#mayRemoveUsers(write) && qualifierOf(this.table.name, tablesOf(write))
    if (!qualifier) return run()
    const before = (await rowsChangedBy(write).pluck(`${qualifier}.${this.users.table.key}`)) as unknown[]
    const result = await run()
    const gone = await this.#goneAmong(before, transaction)
    if (transaction) this.#endAfter(transaction, gone)
    else await this.#end(gone)
    return result
  }

  /** The key's last user may have been deleted past the model, by a foreign key or by raw SQL. */
  async added(row: Row, transaction: Knex.Transaction | undefined): Promise<void> {
    const isUser = this.table.name.toLowerCase() === this.users.table.name.toLowerCase()
    if (!isUser || this.users.keyOf(row) === undefined) return
    for (const store of this.logins.inUse) await store.removeLeftoversOf(this.users.ownerOf(row), transaction)
    if (transaction) awaitingCommit.get(outermostOf(transaction))?.delete(this.users.keyOf(row)!)
  }

  /** Not before the commit, since the app may itself end them through the pool meanwhile, and would wait for the locks. */
  #endAfter(transaction: Knex.Transaction, keys: string[]): void {
    const awaiting = awaitingCommit.get(outermostOf(transaction)) ?? new Set()
    awaitingCommit.set(outermostOf(transaction), awaiting)
    for (const key of keys) awaiting.add(key)
    void isCommitted(transaction).then((lasts) => this.#end(keys.filter((key) => lasts && awaiting.has(key))))
  }

  #mayRemoveUsers(query: Knex.QueryBuilder): boolean {
    const { _method: method, _single: single } = partsOf(query)
    if (method !== 'update') return method === 'del' || method === 'truncate'
    const written = Object.keys({ ...single.update, ...single.counter })
    const columns = written.map((name) => this.table.converterOf(bareName(name))?.column.name)
    return columns.includes(this.users.table.key) || columns.includes(DELETED_AT)
  }

  async #goneAmong(keys: unknown[], transaction: Knex.Transaction | undefined): Promise<string[]> {
    const { users } = this
    const { key } = users.table
    const gone = new Set(keys.flatMap((it) => users.keyOf(it) ?? []))
    for (const some of batchesOf(keys, MOST_VALUES)) {
      const left = await queryOn(new Selection(users.table), transaction)
        .whereIn(key, some as Knex.Value[])
        .pluck(key)
      for (const it of left) gone.delete(users.keyOf(it)!)
    }
    return [...gone]
  }

  /** The user is gone either way, so a failure is only logged. `added` takes what is left. */
  async #end(keys: string[]): Promise<void> {
    const owners = keys.map((key) => this.users.ownerOf(key))
    try {
      for (const store of this.logins.stores) await store.removeAllOf(owners)
    } catch (err) {
      this.table.database.logger.warn(
        { err },
        'the sessions and tokens of a deleted user could not be removed',
      )
    }
  }
}
