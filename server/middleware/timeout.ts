import type { BuiltInOptions } from '../../schemas/built-ins.js'
import { Refusal } from '../errors.js'
import type { Context, Middleware } from '../http/context.js'
import { exchangeOf } from '../http/exchange.js'
import { abortingOf } from '../http/signal.js'
import { parseTimerDuration } from '../manifest/units.js'
import { holdResponse } from './hold-response.js'
import { OptionError, type BuiltIn } from './kind.js'

export const timeout: BuiltIn<BuiltInOptions<'timeout'>> = {
  create,
  otherRefusals: () => [{ status: 503, description: 'The request took too long' }],
}

function create({ after }: BuiltInOptions<'timeout'>): Middleware {
  const limitMs = parseTimerDuration(after)
  if (limitMs === undefined) throw new OptionError('after', '`after` must be a duration from 1ms to 24d')
  return (ctx, next) =>
    new Promise<void>((resolve, reject) => {
      const timer = setTimeout(() => {
        // A handler that writes to `ctx.res` itself may be in the middle of its response.
        if (!ctx.res.headersSent) reject(giveUp(ctx, work))
      }, limitMs)
      const work = next()
      work.then(resolve, reject).finally(() => clearTimeout(timer))
    })
}

function giveUp(ctx: Context, work: Promise<unknown>): Refusal {
  exchangeOf(ctx).isOverdue = true
  // The 503 is made first, and middleware may reshape it. Told any earlier, the handler could write in between.
  afterPromiseJobs(() => {
    holdResponse(ctx, work)
    abortingOf(ctx).abort(new DOMException('The time for this request is up', 'TimeoutError'))
  })
  return new Refusal('timeout', 'The request took too long')
}

/** Calls back once all code that waits for nothing but promises has run, and ahead of any timer or I/O. */
function afterPromiseJobs(callback: () => void): void {
  queueMicrotask(() => process.nextTick(callback))
}
