export interface Tally {
  count: number
  remainingMs: number
}

/** Counts requests in periods that begin with a key's first request. The limit is for whoever asks to apply. */
export interface Counters {
  add(key: string, periodMs: number): Promise<Tally>
  /** Waits, briefly, for a connection. */
  ready?(): Promise<void>
  close?(): void
}
