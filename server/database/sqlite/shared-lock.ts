import type Sqlite from 'better-sqlite3'
import { runningBurst } from '../../bursts.js'

/**
 * One read lock for the requests of a burst, since taking it costs far more than finding a row. They all came before
 * it was taken, so none misses a write that it could know of, unless this process makes one. That lets go of the lock.
 */
export class SharedLock {
  readonly #begin: Sqlite.Statement
  readonly #commit: Sqlite.Statement
  #isHeld = false

  constructor(private readonly reader: Sqlite.Database) {
    this.#begin = reader.prepare('begin')
    this.#commit = reader.prepare('commit')
  }

  /** Outside a burst, each read takes a lock of its own. */
  hold(): void {
    const burst = runningBurst()
    if (this.#isHeld || !burst) return
    this.#begin.run()
    this.#isHeld = true
    burst.afterwards.push(this.release)
  }

  readonly release = (): void => {
    if (this.#isHeld && this.reader.inTransaction) this.#commit.run()
    this.#isHeld = false
  }
}
