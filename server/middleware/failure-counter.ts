// An attempt counts from its start, so that a burst of guesses cannot pass together, and is taken back if it succeeds.

import type { Counters, Tally } from './counters.js'

interface Attempt extends Tally {
  /** To be called once, also for one that is over the limit. */
  end(hasSucceeded: boolean): Promise<void>
}

/** A client's attempts in this process. */
interface Queue {
  /** Those that wait or run. */
  size: number
  /** Settles when the last to arrive has been admitted or refused. */
  last: Promise<unknown>
  running: Set<Promise<void>>
}

const failureCounters = new WeakMap<Counters, FailureCounter>()

/** One for all declarations, since several may share a budget. */
export function failureCounterOf(counters: Counters): FailureCounter {
  if (!failureCounters.has(counters)) failureCounters.set(counters, new FailureCounter(counters))
  return failureCounters.get(counters)!
}

class FailureCounter {
  readonly #queues = new Map<string, Queue>()

  constructor(private readonly counters: Counters) {}

  async begin(client: string, periodMs: number, limit: number): Promise<Attempt> {
    const add = (step: number): Promise<Tally> => this.counters.add(client, periodMs, step)
    const queue = this.#queues.get(client) ?? { size: 0, last: Promise.resolve(), running: new Set() }
    this.#queues.set(client, queue)
    queue.size++
    let announceEnd!: () => void
    const ended = new Promise<void>((resolve) => (announceEnd = resolve))
    const leave = (): void => {
      queue.running.delete(ended)
      if (--queue.size === 0) this.#queues.delete(client)
      announceEnd()
    }

    const takeTurn = async (): Promise<Tally> => {
      const others = [...queue.running]
      const tally = await add(1)
      if (tally.count <= limit) {
        queue.running.add(ended)
        return tally
      }
      await add(-1)
      // Those that are under way may yet succeed, and make room.
      return others.length === 0 ? tally : Promise.race(others).then(takeTurn)
    }
    const turn = queue.last.then(takeTurn)
    queue.last = turn.catch(leave)

    const end = async (hasSucceeded: boolean): Promise<void> => {
      try {
        if (hasSucceeded) await add(-1)
      } finally {
        leave()
      }
    }
    return { ...(await turn), end }
  }
}
