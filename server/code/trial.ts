import { Interrupted, interruptibly } from '../interruptible.js'
import { isOfLibrary, isServingRequest } from './callers.js'
import { barExits } from './exits.js'
import { unwatched, watchForStall } from './stall-watch.js'

const LONGEST_WAIT_MS = 30_000

/** How long code may hold up the process in one go as it loads, by what else would suffer. */
export const STALL_LIMITS = { whileServing: 1500, withFallback: 10_000, alone: LONGEST_WAIT_MS }

/** Ends code that this load cannot or need not run any further. That is no fault of its own. */
export class NotRunning extends Error {}

export class Stalled extends Error {}

/**
 * One attempt to load app code, during which the code can neither end nor freeze the process. Its first such
 * fault is thrown once, even if the code catches it, and from then on nothing more is run.
 */
export class Trial {
  readonly #undo: (() => void)[] = []
  readonly #ended = new AbortController()
  #fault: Error | undefined
  /** It was ended by the time that one call took. */
  hasStalled = false
  #isCalling = false
  #waits = 0
  #script: { name: string; isLive: boolean } | undefined

  constructor(private readonly stallMs: number) {
    this.#undo.push(
      barExits((callers, error) => {
        const isOurs =
          this.#isCalling || this.#ranBy(callers) || (this.#waits > 0 && callers.every(isOfLibrary))
        if (isOurs) this.#fail(error)
        return isOurs
      }),
    )
  }

  get isOver(): boolean {
    return this.#ended.signal.aborted
  }

  /** Names the script that is on trial. One that is live already also serves requests meanwhile. */
  watch(name: string, { isLive }: { isLive: boolean }): void {
    this.#script = { name, isLive }
    if (isLive || this.stallMs === STALL_LIMITS.alone) return
    const isLoadingPackage = (callers: string[]): boolean =>
      callers.some((file) => file.startsWith('node:internal/modules'))
    this.#undo.push(
      watchForStall({
        limitMs: this.stallMs,
        isCulprit: (callers) => !this.#isCalling && callers.includes(name) && !isLoadingPackage(callers),
        onEnded: ({ stack }) => this.#fail(Object.assign(this.#stalled(), { stack })),
      }),
    )
  }

  /** Calls app code. What that then waits for is not waited for. */
  readonly call = <T>(work: () => T): T => {
    this.#throwIfOver()
    this.#isCalling = true
    try {
      return unwatched(() => interruptibly(work, this.stallMs))
    } catch (error) {
      this.hasStalled = error instanceof Interrupted
      if (this.hasStalled) this.#fail(this.#stalled())
      throw error
    } finally {
      this.#isCalling = false
      this.#throwIfOver()
    }
  }

  /** Waits for app code. Code that never finishes would block every later reload. */
  async wait<T>(work: T): Promise<Awaited<T>> {
    const late = new Error(`it did not finish in ${LONGEST_WAIT_MS / 1000} s`)
    const timer = setTimeout(() => this.#fail(late), LONGEST_WAIT_MS)
    let onEnd!: () => void
    const ended = new Promise<void>((resolve) => (onEnd = resolve))
    this.#ended.signal.addEventListener('abort', onEnd)
    if (this.isOver) onEnd()
    this.#waits++
    try {
      return (await Promise.race([work, ended])) as Awaited<T>
    } finally {
      this.#waits--
      clearTimeout(timer)
      this.#ended.signal.removeEventListener('abort', onEnd)
      this.#throwIfOver()
    }
  }

  /** Gives up on whatever is still waited for. */
  interrupt(): void {
    this.#ended.abort()
  }

  close(): void {
    for (const undo of this.#undo.splice(0)) undo()
  }

  #ranBy(callers: string[]): boolean {
    if (!this.#script || !callers.includes(this.#script.name)) return false
    return !this.#script.isLive || (this.#waits > 0 && !isServingRequest(callers))
  }

  #stalled(): Error {
    return new Stalled(
      `it held up the server for ${this.stallMs / 1000} s, as an endless loop does, and was stopped`,
    )
  }

  #fail(fault: Error): void {
    if (!this.isOver) this.#fault = fault
    this.#ended.abort()
  }

  #throwIfOver(): void {
    if (!this.isOver) return
    const fault = this.#fault ?? new NotRunning()
    this.#fault = undefined
    throw fault
  }
}
