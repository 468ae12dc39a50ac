import type { BuiltInOptions } from '../../schemas/built-ins.js'
import { millisecondsOf } from '../accounts/durations.js'
import { visitorOf } from '../accounts/visitor.js'
import { Refusal } from '../errors.js'
import type { RateLimit } from '../http/account-types.js'
import type { Context, Middleware } from '../http/context.js'
import { isGate } from '../http/gate-requests.js'
import { hashOf } from '../manifest/inputs.js'
import { parseDuration } from '../manifest/units.js'
import { networkOf } from './client-address.js'
import type { Counters, Tally } from './counters.js'
import { failureCounterOf } from './failure-counter.js'
import { OptionError, type BuiltIn, type BuiltInTools, type WrittenOptions } from './kind.js'

const LONGEST_PERIOD_MS = 24 * 86_400_000

export const throttle: BuiltIn<BuiltInOptions<'throttle'>> = {
  create,
  refusal: { status: 429, description: 'There were too many requests' },

  checkPlace(use, { chain, report }) {
    const maySetUser = chain.slice(0, chain.indexOf(use)).some(({ name, isOwn }) => isOwn || name === 'auth')
    if ((use.options as WrittenOptions | undefined)?.by !== 'user' || maySetUser) return
    const message = 'no user is known yet where this `throttle` runs, so it counts by address'
    report.warn('NO_USER', use.optionSources.by!, message, 'list it after `auth`')
  },
}

/** A request without the user or header counts by its address, so leaving that out escapes no limit. */
function clientsBy(by: string): (ctx: Context) => string {
  if (by === 'all') return () => ''
  if (by === 'ip') return ({ ip }) => networkOf(ip)
  const read =
    by === 'user'
      ? (ctx: Context) => visitorOf(ctx).userKey
      : (ctx: Context) => ctx.get(by.slice('header:'.length))
  return (ctx) => {
    const mark = read(ctx)
    // Hashed, since it may be a secret, and as long as the client likes.
    return mark ? hashOf(mark) : networkOf(ctx.ip)
  }
}

async function create(
  { limit, per = '1m', by = 'ip', count = 'all', key }: BuiltInOptions<'throttle'>,
  { id, counters }: BuiltInTools,
): Promise<Middleware> {
  const period = parseDuration(per)!
  if (period < 1 || period > LONGEST_PERIOD_MS) throw new OptionError('per', '`per` must be from 1ms to 24d')
  const budget = hashOf(key === undefined ? id : `key ${key}`)
  const clientOf = clientsBy(by)
  await counters.ready?.()

  if (count === 'failures') {
    const failures = failureCounterOf(counters)
    return async (ctx, next) => {
      const tally = isGate(ctx)
        ? undefined
        : await failures.begin(`${budget}:${clientOf(ctx)}`, period, limit)
      let hasSucceeded = false
      try {
        admit(ctx, limit, tally ?? { count: 0, remainingMs: period })
        await next()
        // A redirect may lead back to the form.
        hasSucceeded = ctx.status < 300 || (ctx.status < 400 && visitorOf(ctx).hasLoggedIn)
      } finally {
        await tally?.end(hasSucceeded)
      }
    }
  }
  return async (ctx, next) => {
    const tally = isGate(ctx)
      ? { count: 0, remainingMs: period }
      : await counters.add(`${budget}:${clientOf(ctx)}`, period)
    admit(ctx, limit, tally)
    return next()
  }
}

function admit(ctx: Context, limit: number, { count, remainingMs }: Tally): void {
  ctx.set('X-RateLimit-Limit', String(limit))
  ctx.set('X-RateLimit-Remaining', String(Math.max(0, limit - count)))
  if (count <= limit) return
  ctx.set('Retry-After', String(Math.max(1, Math.ceil(remainingMs / 1000))))
  throw new Refusal('too_many_requests', 'Too many requests')
}

/** `ctx.rateLimit`. */
export function rateLimitWith(counters: Counters): RateLimit {
  return async (key, { limit, per = '1m' }) => {
    const period = millisecondsOf(per)
    if (!(period >= 1 && period <= LONGEST_PERIOD_MS)) {
      throw new RangeError('`per` must be a duration from 1ms to 24d')
    }
    await counters.ready?.()
    return (await counters.add(hashOf(`code ${key}`), period)).count <= limit
  }
}
