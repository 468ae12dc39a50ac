export const SLOT_MS = 15_000
export const SLOTS = 60

/** Where each number stands within a slot. */
const [REQUESTS, CLIENT_ERRORS, SERVER_ERRORS, TOTAL_MS, SLOWEST_MS] = [0, 1, 2, 3, 4] as const
const SLOT_SIZE = 5

export interface Tally {
  requests: number
  /** Answers of 400 to 499. */
  clientErrors: number
  serverErrors: number
  meanMs: number
  slowestMs: number
}

/** Slots are numbered from the start of Unix time. */
export function slotAt(time: number): number {
  return Math.floor(time / SLOT_MS)
}

/** The requests of the last slots, in a ring that is made with the first of them and never grows. */
export class Series {
  #ring: Float64Array | undefined
  #newest = 0

  add(slot: number, status: number, milliseconds: number): void {
    const ring = (this.#ring ??= new Float64Array(SLOTS * SLOT_SIZE))
    if (slot !== this.#newest) this.#turnTo(slot, ring)
    const at = placeOf(slot)
    ring[at + REQUESTS]!++
    if (status >= 400) ring[at + (status >= 500 ? SERVER_ERRORS : CLIENT_ERRORS)]!++
    ring[at + TOTAL_MS]! += milliseconds
    if (milliseconds > ring[at + SLOWEST_MS]!) ring[at + SLOWEST_MS] = milliseconds
  }

  /** The sum of `count` slots, of which `last` is the last. */
  tally(last: number, count = SLOTS): Tally {
    const tally = { requests: 0, clientErrors: 0, serverErrors: 0, meanMs: 0, slowestMs: 0 }
    const ring = this.#ring
    if (!ring) return tally
    let totalMs = 0
    const first = Math.max(last - count, this.#newest - SLOTS) + 1
    for (let slot = first; slot <= Math.min(last, this.#newest); slot++) {
      const at = placeOf(slot)
      tally.requests += ring[at + REQUESTS]!
      tally.clientErrors += ring[at + CLIENT_ERRORS]!
      tally.serverErrors += ring[at + SERVER_ERRORS]!
      tally.slowestMs = Math.max(tally.slowestMs, ring[at + SLOWEST_MS]!)
      totalMs += ring[at + TOTAL_MS]!
    }
    return { ...tally, meanMs: rounded(totalMs / (tally.requests || 1)), slowestMs: rounded(tally.slowestMs) }
  }

  /** All slots up to `last`, oldest first, `width` of them at a time. */
  tallies(last: number, width = 1): Tally[] {
    return Array.from({ length: SLOTS / width }, (_, at) =>
      this.tally(last - SLOTS + (at + 1) * width, width),
    )
  }

  /** Empties the slots that are used anew, or those that lie ahead of a clock that was set back. */
  #turnTo(slot: number, ring: Float64Array): void {
    const first = Math.min(slot, this.#newest) + 1
    const count = Math.min(Math.abs(slot - this.#newest), SLOTS)
    for (let it = first; it < first + count; it++) ring.fill(0, placeOf(it), placeOf(it) + SLOT_SIZE)
    this.#newest = slot
  }
}

function placeOf(slot: number): number {
  return (slot % SLOTS) * SLOT_SIZE
}

function rounded(milliseconds: number): number {
  return Math.round(milliseconds * 100) / 100
}
