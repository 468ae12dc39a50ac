export interface Tally {
  count: number
  remainingMs: number
}

/** Counts requests in periods that begin with a key's first request. The limit is for whoever asks to apply. */
export interface Counters {
  /** A `step` of -1 takes a request back. No count falls below 0. */
  add(key: string, periodMs: number, step?: number): Promise<Tally>
  /** Waits, briefly, for a connection. */
  ready?(): Promise<void>
  close?(): void
}
