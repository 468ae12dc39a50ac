import type { Context } from './context.js'
import { exchangeOf } from './exchange.js'

/** Aborts when the client leaves before it has all of its answer. `timeout` aborts it too. */
export function abortingOf(ctx: Context): AbortController {
  const exchange = exchangeOf(ctx)
  if (exchange.aborting) return exchange.aborting
  const { res } = ctx
  const aborting = (exchange.aborting = new AbortController())
  const abortUnlessAnswered = (): void => {
    if (!res.writableEnded) aborting.abort(new DOMException('The client has left', 'AbortError'))
  }
  if (res.closed) abortUnlessAnswered()
  else res.once('close', abortUnlessAnswered)
  return aborting
}

/** Whether an error only says that work was stopped by the signal. */
export function isAbortOf(signal: AbortSignal | undefined, error: unknown): boolean {
  return (
    signal?.aborted === true &&
    (error === signal.reason || (error as Partial<Error> | undefined)?.name === 'AbortError')
  )
}
