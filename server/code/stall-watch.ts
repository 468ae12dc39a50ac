// Ends an endless loop that begins after an `await` or in a timer, where no script timeout can reach it.

import { Worker } from 'node:worker_threads'
import { callersOf } from './callers.js'

const BEAT_MS = 50
const HOOK = 'waybill.stalled'

/** The time at which the main thread counts as stalled, or 0 while nothing is watched. */
const deadline = new BigInt64Array(new SharedArrayBuffer(BigInt64Array.BYTES_PER_ELEMENT))

/** One of `VERDICTS`, by which the two threads agree on a stall. */
const verdict = new Int32Array(new SharedArrayBuffer(Int32Array.BYTES_PER_ELEMENT))
const VERDICTS = { asked: 0, innocent: 1, guilty: 2, sentenced: 3 }

export interface StallThreadData {
  deadline: typeof deadline
  verdict: typeof verdict
  VERDICTS: typeof VERDICTS
  /** An expression that has the main thread give its verdict. */
  question: string
}

interface Watch {
  limitMs: number
  /** Whether the code that holds up the process, given by its files, is that which is watched. */
  isCulprit(callers: string[]): boolean
  /** Is told once the loop has been ended. */
  onEnded(place: Error): void
}

/** Each with the place at which its loop was ended, until it is told. */
const watches = new Map<Watch, Error | undefined>()
let thread: Worker | undefined
let beating: NodeJS.Timeout | undefined

/** Gives a function that ends the watch. */
export function watchForStall(watch: Watch): () => void {
  watches.set(watch, undefined)
  beat()
  beating ??= setInterval(beat, BEAT_MS)
  startThread()
  return () => {
    watches.delete(watch)
    beat()
    if (watches.size > 0) return
    clearInterval(beating)
    beating = undefined
  }
}

/**
 * Runs work that has a script timeout of its own. If that came while the thread's question was being answered,
 * it would end the answer, and the loop would go on for good.
 */
export function unwatched<T>(work: () => T): T {
  Atomics.store(deadline, 0, 0n)
  try {
    return work()
  } finally {
    renewDeadline()
  }
}

function renewDeadline(): void {
  const limitMs = Math.min(...[...watches.keys()].map((watch) => watch.limitMs))
  Atomics.store(deadline, 0, watches.size > 0 ? BigInt(Date.now() + limitMs) : 0n)
  Atomics.notify(deadline, 0)
}

function beat(): void {
  renewDeadline()
  for (const [watch, place] of watches) {
    if (!place) continue
    watches.set(watch, undefined)
    watch.onEnded(place)
  }
}

function startThread(): void {
  if (thread || !process.features.inspector) return
  Object.defineProperty(globalThis, Symbol.for(HOOK), { value: judgeStall, configurable: true })
  const workerData: StallThreadData = {
    deadline,
    verdict,
    VERDICTS,
    question: `globalThis[Symbol.for('${HOOK}')]()`,
  }
  try {
    thread = new Worker(new URL('./stall-thread.js', import.meta.url), { workerData, execArgv: [], env: {} })
    thread.on('error', () => (thread = undefined)).unref()
  } catch {
    // Without a thread, as when descriptors are short, the edit loads all the same.
  }
}

/** The thread has this run on top of whatever holds up the process. */
function judgeStall(): void {
  const callers = callersOf(judgeStall)
  const watch = [...watches.keys()].find((it) => it.isCulprit(callers))
  if (watch) {
    const place = new Error('stalled')
    Error.captureStackTrace(place, judgeStall)
    forgetRunningCallback(place)
    watches.set(watch, place)
  }
  Atomics.store(verdict, 0, watch ? VERDICTS.guilty : VERDICTS.innocent)
  Atomics.notify(verdict, 0)
  // No other code may run before the order to end this one is in.
  Atomics.wait(verdict, 0, VERDICTS.guilty)
}

/**
 * Node aborts when a callback ends without its bookkeeping, which ending a loop skips. Its handling of an
 * uncaught error is the one thing that resets that.
 */
function forgetRunningCallback(error: Error): void {
  const { _fatalException: handleUncaught } = process as unknown as { _fatalException(error: Error): void }
  const isCaptured = process.hasUncaughtExceptionCaptureCallback()
  if (!isCaptured) process.setUncaughtExceptionCaptureCallback(() => {})
  handleUncaught(error)
  if (!isCaptured) process.setUncaughtExceptionCaptureCallback(null)
}
