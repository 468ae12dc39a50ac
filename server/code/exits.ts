// `process.exit(1)` is a common answer to a missing variable, and a bad edit must not end the live server.

import { isOfServer, SCRIPT_NAME } from '../diagnostics/frames.js'
import { callersOf, isServingRequest } from './callers.js'

/** A connection that new code opened without waiting for it may take this long to fail. */
const PROBATION_MS = 60_000

/** Says whether a call is refused. `error` is what the caller then gets thrown at it. */
type Bar = (callers: string[], error: Error, code: unknown) => boolean

const bars = new Set<Bar>()
/** The scripts that are or were live and still run, each with the time from which it may report a failure by exiting. */
const trustedFrom = new Map<string, number>()
let realExit = process.exit

function guardedExit(...given: Parameters<typeof process.exit>): never {
  const [code] = given
  const callers = callersOf(guardedExit)
  const error = new Error(`process.exit(${code ?? ''}) was called`)
  const isOwnCall = isOfServer(callers[0] ?? '')
  // The newest first, since a trial must hear of a call that a lasting bar would refuse too.
  if (!isOwnCall && [...bars].reverse().some((bar) => bar(callers, error, code))) throw error
  // To Node, an `undefined` that is passed is 0, and none at all is `process.exitCode`.
  return realExit.apply(process, given)
}

/** Gives a function that lifts the bar. With none left, `process.exit` is Node's own again. */
export function barExits(bar: Bar): () => void {
  if (process.exit !== guardedExit && bars.size === 0) {
    realExit = process.exit
    process.exit = guardedExit
  }
  bars.add(bar)
  return () => {
    bars.delete(bar)
    if (bars.size === 0 && process.exit === guardedExit) process.exit = realExit
  }
}

export function withoutExit<T>(work: () => T): T {
  const lift = barExits(() => true)
  try {
    return work()
  } finally {
    lift()
  }
}

/** For a process that survives stray errors: what a rejected or a fresh edit left running cannot end it either. */
export function barLateExits(): void {
  barExits((callers, _error, code) => {
    const script = callers.find((file) => file.includes(SCRIPT_NAME))
    if (script === undefined) return false
    const from = trustedFrom.get(script)
    if (from === undefined) return true
    return performance.now() < from && Boolean(Number(code ?? process.exitCode)) && !isServingRequest(callers)
  })
}

export function trustScript(script: string, { isEdit }: { isEdit: boolean }): void {
  if (!trustedFrom.has(script)) trustedFrom.set(script, isEdit ? performance.now() + PROBATION_MS : 0)
}

export function forgetScript(script: string): void {
  trustedFrom.delete(script)
}
