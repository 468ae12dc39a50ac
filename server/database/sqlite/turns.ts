import { setTimeout as sleep } from 'node:timers/promises'
import type Sqlite from 'better-sqlite3'
import type { Statement } from '../dialect.js'
import { BUSY_TIMEOUT_MS, connect, IN_MEMORY, isBusy, isBusyError } from './connect.js'

const RETRY_MS = 1

/**
 * Lets the processes that share a file write in turn, while each goes on serving.
 *
 * SQLite keeps no queue, so a process that always has another transaction ready would keep the lock.
 * Whoever waits therefore holds a turnstile, a lock on a second file, which every transaction must pass.
 */
export class WriteTurns {
  #turnstile: Sqlite.Database | undefined

  constructor(private readonly file: string) {}

  run<T>(statement: Statement, execute: () => Promise<T>): Promise<T> {
    if (this.file === IN_MEMORY) return execute()
    if (statement.sql === 'BEGIN;') {
      // A transaction that has read cannot wait for the lock any more: what it read would be outdated.
      statement.sql = 'BEGIN IMMEDIATE;'
      return this.#inTurn(execute)
    }
    return execute().catch((error: unknown) => {
      if (isBusyError(error)) return this.#inTurn(execute)
      throw error
    })
  }

  close(): void {
    this.#turnstile?.close()
  }

  async #inTurn<T>(execute: () => Promise<T>): Promise<T> {
    const deadline = performance.now() + BUSY_TIMEOUT_MS
    const turnstile = (this.#turnstile ??= connect(`${this.file}-turn`, 0))
    // Nothing is ever written to it, so it needs no journal on the disk.
    const enter = (): unknown => turnstile.exec('pragma journal_mode = memory; begin exclusive')
    while (isBusy(enter) && performance.now() < deadline) await sleep(RETRY_MS)
    try {
      for (;;) {
        try {
          return await execute()
        } catch (error) {
          if (!isBusyError(error) || performance.now() > deadline) throw error
        }
        await sleep(RETRY_MS)
      }
    } finally {
      if (turnstile.inTransaction) turnstile.exec('rollback')
    }
  }
}
