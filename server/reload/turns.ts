import type { Inputs } from '../manifest/inputs.js'
import { anyChanged, Watcher } from './watcher.js'

/** A load that is over by then does not wait for its files to be watched. */
const WATCH_AFTER_MS = 250

/** Lets one load run at a time, and has the one that runs give way to a newer one. */
export class Turns {
  isClosed = false
  readonly #watcher: Watcher | undefined
  #queue: Promise<unknown> = Promise.resolve()
  #queued = 0
  #urgent = 0
  /** Tells the running load that another waits. An urgent one does not depend on any file. */
  #nudge: ((isUrgent: boolean) => void) | undefined

  constructor(watching: { onChange: () => void; poll: number | undefined } | undefined) {
    this.#watcher = watching && new Watcher(watching.onChange, watching.poll)
  }

  /** Whether the running load must stop early, for a rollback or because the server is closing. */
  get mustGiveWay(): boolean {
    return this.isClosed || this.#urgent > 0
  }

  take<T>(load: () => Promise<T>, { isUrgent = false } = {}): Promise<T> {
    this.#queued++
    if (isUrgent) this.#urgent++
    this.#nudge?.(isUrgent)
    const result = this.#queue.then(() => {
      this.#queued--
      if (isUrgent) this.#urgent--
      return load()
    })
    this.#queue = result.catch(() => {})
    return result
  }

  async follow(inputs: readonly Inputs[]): Promise<void> {
    await this.#watcher?.follow(inputs)
  }

  /** Counts from when the files were read. False if they have changed since, or another load wants its turn. */
  async stillFor(milliseconds: number, inputs: readonly Inputs[]): Promise<boolean> {
    await this.follow(inputs)
    if (this.#queued > 0 || this.isClosed) return false
    const stillSince = Math.max(...inputs.map(({ lookedAt }) => lookedAt))
    const remaining = Math.max(0, Math.ceil(stillSince + milliseconds - performance.now()))
    const waited = await new Promise<boolean>((resolve) => {
      const timer = setTimeout(resolve, remaining, true)
      this.#nudge = () => {
        clearTimeout(timer)
        resolve(false)
      }
    })
    this.#nudge = undefined
    return waited && !(await anyChanged(inputs))
  }

  /** Waits for work that may hang. If its files change meanwhile it is interrupted, and there is no result. */
  async unlessOutdated<T>(
    work: Promise<T>,
    inputs: readonly Inputs[],
    interrupt: () => void,
  ): Promise<T | undefined> {
    let [isRunning, isOutdated] = [true, false]
    const look = async (isUrgent: boolean): Promise<void> => {
      if (!(isUrgent || (await anyChanged(inputs))) || !isRunning) return
      isOutdated = true
      interrupt()
    }
    let following: Promise<void> | undefined
    const timer = setTimeout(() => (following = this.follow(inputs)), WATCH_AFTER_MS)
    this.#nudge = look
    if (this.mustGiveWay) void look(true)
    try {
      const result = await work
      return isOutdated ? undefined : result
    } finally {
      isRunning = false
      this.#nudge = undefined
      clearTimeout(timer)
      await following
    }
  }

  /** Tells the running load that the files may have changed, when the load for that is in the queue already. */
  nudge(): void {
    this.#nudge?.(false)
  }

  async close(): Promise<void> {
    this.isClosed = true
    this.#watcher?.close()
    this.#nudge?.(true)
    await this.#queue
  }
}
