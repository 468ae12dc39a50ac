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

  const add: Count = (client, step) => counters.add(`${budget}:${client}`, period, step)
  const ofFailures = count === 'failures' ? countingFailures(limit, clientOf, add) : undefined
  return async (ctx, next) => {
    if (ofFailures && !isGate(ctx)) return ofFailures(ctx, next)
    admit(ctx, limit, isGate(ctx) ? { count: 0, remainingMs: period } : await add(clientOf(ctx), 1))
    return next()
  }
}

type Count = (client: string, step: number) => Promise<Tally>

function admit(ctx: Context, limit: number, { count, remainingMs }: Tally): void {
  ctx.set('X-RateLimit-Limit', String(limit))
  ctx.set('X-RateLimit-Remaining', String(Math.max(0, limit - count)))
  if (count <= limit) return
  ctx.set('Retry-After', String(Math.max(1, Math.ceil(remainingMs / 1000))))
  throw new Refusal('too_many_requests', 'Too many requests')
}

/** A request counts from its start, so that a burst of guesses cannot pass together, and is taken back if it succeeds. */
function countingFailures(limit: number, clientOf: (ctx: Context) => string, add: Count): Middleware {
  const running = new Map<string, Set<Promise<void>>>()
  return async (ctx, next) => {
    const client = clientOf(ctx)
    let tally = await add(client, 1)
    // Those that are under way may yet succeed, and make room.
    while (tally.count > limit && running.has(client)) {
      await Promise.allSettled([add(client, -1), ...running.get(client)!])
      tally = await add(client, 1)
    }
    admit(ctx, limit, tally)
    const wasUser = ctx.user !== undefined
    const attempt = next().then(async () => {
      const hasLoggedIn = !wasUser && ctx.user !== undefined
      // A redirect may lead back to the form.
      if (ctx.status < 300 || (ctx.status < 400 && hasLoggedIn)) await add(client, -1)
    })
    const attempts = running.get(client) ?? new Set()
    running.set(client, attempts.add(attempt))
    await attempt.finally(() => {
      attempts.delete(attempt)
      if (attempts.size === 0) running.delete(client)
    })
  }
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
