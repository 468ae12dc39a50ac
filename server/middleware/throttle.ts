import type { BuiltInOptions } from '../../schemas/built-ins.js'
import type { Context } from '../http/context.js'
import { Refusal } from '../errors.js'
import { hashOf } from '../manifest/inputs.js'
import { parseDuration } from '../manifest/units.js'
import { OptionError, type Create } from './built-in.js'

/** A count expires by a timer, and timers cannot wait 25 days. */
const LONGEST_PERIOD_MS = 24 * 86_400_000

export const create: Create<BuiltInOptions<'throttle'>> = async (
  { limit, per = '1m', by = 'ip', key },
  { id, counters },
) => {
  const period = parseDuration(per)!
  if (period < 1 || period > LONGEST_PERIOD_MS) throw new OptionError('per', '`per` must be from 1ms to 24d')
  const budget = hashOf(key === undefined ? id : `key ${key}`)
  const header = by === 'ip' ? undefined : by.slice('header:'.length)
  // The header may be a secret, and is as long as the client likes. Leaving it out is no way around.
  const clientOf = (ctx: Context): string =>
    header && ctx.get(header) ? hashOf(ctx.get(header)) : ctx.ip.slice(0, 64)
  await counters.ready?.()

  return async (ctx, next) => {
    const { count, remainingMs } = await counters.add(`${budget}:${clientOf(ctx)}`, period)
    ctx.set('X-RateLimit-Limit', String(limit))
    ctx.set('X-RateLimit-Remaining', String(Math.max(0, limit - count)))
    if (count <= limit) return next()
    ctx.set('Retry-After', String(Math.max(1, Math.ceil(remainingMs / 1000))))
    throw new Refusal('too_many_requests', 'Too many requests')
  }
}
