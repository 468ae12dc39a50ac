import type { Database } from '../database/database.js'
import type { Logger } from '../log/logger.js'
import type { AccountTable } from './tables.js'

const SHORTEST_MS = 1000
const LONGEST_MS = 60_000

/** Removes expired sessions and tokens, from the first use of their table until the server stops. */
export class Sweeper {
  readonly #timers = new Map<AccountTable, { timer: NodeJS.Timeout; everyMs: number }>()
  #isClosed = false

  constructor(
    private readonly database: Database,
    private readonly logger: Logger,
  ) {}

  watch(table: AccountTable, wantedMs: number): void {
    const everyMs = Math.min(Math.max(wantedMs, SHORTEST_MS), LONGEST_MS)
    const known = this.#timers.get(table)
    if (this.#isClosed || (known && known.everyMs <= everyMs)) return
    clearInterval(known?.timer)
    this.#timers.set(table, { everyMs, timer: setInterval(() => this.#sweep(table), everyMs).unref() })
  }

  close(): void {
    this.#isClosed = true
    for (const { timer } of this.#timers.values()) clearInterval(timer)
  }

  async #sweep(table: AccountTable): Promise<void> {
    try {
      await this.database.knex(table).where('expires_at', '<=', Date.now()).delete()
    } catch (err) {
      // An expired row lets nobody in, and the next sweep takes it.
      this.logger.debug({ err }, `${table} could not be swept`)
    }
  }
}
