// Sends the lookups of one turn of the event loop as one statement. A round trip costs far more than finding a row.
// No lookup joins a statement that has already left, so none can miss a write that came before it.

import { setImmediate } from 'node:timers'
import type { Row } from '../dialect.js'
import { isAnswer } from './errors.js'

/** A power of two. Each one up to it is a prepared statement of its own. */
const MOST_JOINED = 16
/** A slow query is better run on several connections at once, and sixteen of them might miss the deadline. */
const SLOW_MS = 100
/** Says which lookup a row answers. */
const POSITION = 'waybill_lookup'

/** Nothing if one of the values is none that its column could hold. */
type Query = (values: unknown[]) => Promise<Row[] | undefined>
/** `took` is told how long each run was, without its wait for a connection. */
type Prepare = (sql: string, took: (ms: number) => void) => Query

interface Lookup {
  values: unknown[]
  resolve(row: Row | undefined): void
  reject(error: unknown): void
}

/** A query for one row, which many requests make with their own values. */
export class JoinedLookups {
  #waiting: Lookup[] = []
  #wasQuick = false
  readonly #alone: Query
  /** By how many lookups each has room for. */
  readonly #joined = new Map<number, Query>()

  constructor(
    private readonly sql: string,
    private readonly prepare: Prepare,
  ) {
    this.#alone = prepare(sql, this.#noteTime)
  }

  readonly find = (values: unknown[]): Promise<Row | undefined> =>
    new Promise((resolve, reject) => {
      if (this.#waiting.length === 0) setImmediate(this.#sendWaiting)
      this.#waiting.push({ values, resolve, reject })
    })

  readonly #sendWaiting = (): void => {
    const waiting = this.#waiting
    this.#waiting = []
    const size = this.#wasQuick ? MOST_JOINED : 1
    for (let at = 0; at < waiting.length; at += size) {
      const some = waiting.slice(at, at + size)
      if (some.length === 1) this.#sendAlone(some[0]!)
      else void this.#sendJoined(some)
    }
  }

  #sendAlone({ values, resolve, reject }: Lookup): void {
    this.#alone(values).then((rows) => resolve(rows?.[0]), reject)
  }

  async #sendJoined(lookups: Lookup[]): Promise<void> {
    const room = 2 ** Math.ceil(Math.log2(lookups.length))
    const values = lookups.flatMap((lookup) => lookup.values)
    // Null equals nothing, so the spare room finds no row.
    while (values.length < room * lookups[0]!.values.length) values.push(null)
    let rows: Row[] | undefined
    try {
      rows = await this.#queryWith(room)(values)
    } catch (error) {
      if (!isAnswer(error)) return lookups.forEach(({ reject }) => reject(error))
    }
    // What the database refuses may be the fault of one lookup, which must not fail the others.
    if (!rows) return lookups.forEach((lookup) => this.#sendAlone(lookup))
    const found: Row[] = []
    for (const { [POSITION]: position, ...row } of rows) found[position as number] ??= row
    lookups.forEach(({ resolve }, position) => resolve(found[position]))
  }

  readonly #noteTime = (ms: number): void => {
    this.#wasQuick = ms < SLOW_MS
  }

  /** Each lookup gets a row of its own, so two requests never share an object. */
  #queryWith(room: number): Query {
    if (!this.#joined.has(room)) {
      const parts = Array.from(
        { length: room },
        (_, position) => `select found.*, ${position} as ${POSITION} from (${this.sql}) as found`,
      )
      this.#joined.set(room, this.prepare(parts.join(' union all '), this.#noteTime))
    }
    return this.#joined.get(room)!
  }
}
