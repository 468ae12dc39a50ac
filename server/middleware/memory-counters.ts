import type { Counters, Tally } from './counters.js'

/** In one process, over all declarations. Each takes about 150 bytes. */
const MOST_CLIENTS = 100_000
/** What a full table is cut down to, so that making room is not needed for each new client. */
const AFTER_MAKING_ROOM = MOST_CLIENTS * 0.9
const SWEEP_MS = 60_000

interface Period {
  count: number
  endsAt: number
}

/** Counts in this process, in bounded memory. */
export class MemoryCounters implements Counters {
  readonly #periods = new Map<string, Period>()
  #sweptAt = performance.now()

  async add(client: string, periodMs: number, step = 1): Promise<Tally> {
    const now = performance.now()
    // `join` copies. With `+`, V8 would keep alive the whole header that the client's name was cut from.
    const key = [periodMs, client].join(':')
    let period = this.#periods.get(key)
    if (!period || period.endsAt <= now) {
      if (this.#periods.size >= MOST_CLIENTS || now - this.#sweptAt > SWEEP_MS) this.#makeRoom(now)
      period = { count: 0, endsAt: now + periodMs }
      this.#periods.set(key, period)
    }
    period.count = Math.max(0, period.count + step)
    return { count: period.count, remainingMs: period.endsAt - now }
  }

  /** Those who asked least are forgotten first, so a flood of new clients frees nobody who is being limited. */
  #makeRoom(now: number): void {
    const periods = this.#periods
    this.#sweptAt = now
    for (const [key, { endsAt }] of periods) {
      if (endsAt <= now) periods.delete(key)
    }
    if (periods.size < MOST_CLIENTS) return
    for (let most = 1; periods.size > AFTER_MAKING_ROOM; most *= 2) {
      for (const [key, { count }] of periods) {
        if (periods.size <= AFTER_MAKING_ROOM) break
        if (count <= most) periods.delete(key)
      }
    }
  }
}
