import type { Socket } from 'node:net'
import type { Knex } from 'knex'
import { setDeadline } from '../deadline.js'

export const CONNECT_TIMEOUT_MS = 3000
/** For a bound row or a lookup, the wait for a connection included. */
const QUERY_TIMEOUT_MS = 5000

/** knex drops a connection that has this mark instead of lending it again. */
interface Markable {
  __knex__disposed?: unknown
}

/** The pooled connections to a database server, with a deadline for the queries that Waybill itself makes. */
export class Connections<Connection extends object> {
  readonly #open = new Set<Connection>()

  constructor(private readonly socketOf: (connection: Connection) => Socket) {}

  /** `start` readies each new connection. */
  config(start: (connection: Connection, done: (error?: unknown) => void) => void): Knex.Config {
    const afterCreate = (connection: Connection, done: (error?: unknown) => void): void => {
      const socket = this.socketOf(connection)
      const cancelDeadline = setDeadline(CONNECT_TIMEOUT_MS, () => socket.destroy())
      this.#open.add(connection)
      socket.once('close', () => this.#open.delete(connection))
      start(connection, (error) => {
        cancelDeadline()
        done(error)
      })
    }
    const pool = { min: 0, max: 10, idleTimeoutMillis: 60_000, destroyTimeoutMillis: 1000, afterCreate }
    return { pool, acquireConnectionTimeout: QUERY_TIMEOUT_MS }
  }

  /** Lends a connection to one query, and gives up on it at the deadline. */
  query<T>(
    knex: Knex,
    run: (connection: Connection, done: (error: unknown, result?: T) => void) => void,
  ): Promise<T | undefined> {
    const client = knex.client as Knex.Client
    return new Promise((resolve, reject) => {
      let lent: Connection | undefined
      let late = false
      const cancelDeadline = setDeadline(QUERY_TIMEOUT_MS, () => {
        late = true
        if (lent) this.#distrust(lent)
        reject(new Error(`The database did not answer within ${QUERY_TIMEOUT_MS / 1000} s`))
      })
      const finish = (error: unknown, result?: T): void => {
        cancelDeadline()
        if (lent) client.pool!.release(lent)
        lent = undefined
        if (error) reject(error)
        else resolve(result)
      }
      const start = (connection: Connection): void => {
        lent = connection
        if (late) finish(undefined)
        else run(connection, finish)
      }
      client.pool!.acquire().promise.then(start).catch(finish)
    })
  }

  /** Cuts what a pool that is already destroyed could not close politely. */
  close(): void {
    for (const connection of this.#open) this.socketOf(connection).destroy()
  }

  /** A cut network is silent, and has most likely taken the other connections too. */
  #distrust(silent: Connection): void {
    for (const connection of this.#open) (connection as Markable).__knex__disposed = 'a query timed out'
    this.socketOf(silent).destroy()
  }
}
