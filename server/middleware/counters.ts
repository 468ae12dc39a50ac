import { once } from 'node:events'
import { createRequire } from 'node:module'
import type { Redis } from 'ioredis'
import type { RateLimiterAbstract, RateLimiterMemory, RateLimiterRedis } from 'rate-limiter-flexible'
import { messageOf } from '../diagnostics/report.js'
import type { Logger } from '../log.js'

const require = createRequire(import.meta.url)

export interface Tally {
  count: number
  remainingMs: number
}

/** Counts requests in periods that begin with a key's first request. */
export interface Counters {
  add(key: string, periodMs: number): Promise<Tally>
  /** Waits, briefly, for a connection. */
  ready?(): Promise<void>
  close?(): void
}

/** Only counts: each declaration compares the count with its own limit. */
class Limiters {
  readonly #byPeriod = new Map<number, RateLimiterAbstract>()

  constructor(
    private readonly create: (options: {
      points: number
      duration: number
      keyPrefix: string
    }) => RateLimiterAbstract,
  ) {}

  async add(key: string, periodMs: number): Promise<Tally> {
    const options = {
      points: Number.MAX_SAFE_INTEGER,
      duration: periodMs / 1000,
      keyPrefix: `waybill:throttle:${periodMs}`,
    }
    if (!this.#byPeriod.has(periodMs)) this.#byPeriod.set(periodMs, this.create(options))
    const { consumedPoints, msBeforeNext } = await this.#byPeriod.get(periodMs)!.consume(key)
    return { count: consumedPoints, remainingMs: msBeforeNext }
  }
}

export function memoryCounters(): Counters {
  return new Limiters(
    (options) =>
      new (require('rate-limiter-flexible/lib/RateLimiterMemory.js') as typeof RateLimiterMemory)(options),
  )
}

const REDIS_TIMEOUT_MS = 500
/** After a failure, so that a silent Redis does not hold up every request. */
const REDIS_REST_MS = 1000

/** The library's own script expires a key in whole seconds. */
const COUNT_SCRIPT = `
  local count = redis.call('incrby', KEYS[1], ARGV[1])
  if redis.call('pttl', KEYS[1]) < 0 then redis.call('pexpire', KEYS[1], math.floor(ARGV[4] * 1000 + 0.5)) end
  return { count, redis.call('pttl', KEYS[1]) }`

/** Shares the counts between replicas. While Redis is down, each counts by itself. */
export class RedisCounters implements Counters {
  #redis: Redis | undefined
  #connecting: Promise<void> | undefined
  #down = false
  #restUntil = 0
  readonly #shared = new Limiters((options) => this.#limiter(options))

  constructor(
    private readonly url: string,
    private readonly local: Counters,
    private readonly logger: Logger,
  ) {}

  ready(): Promise<void> {
    if (!/^rediss?:\/\//.test(this.url) || !URL.canParse(this.url))
      throw new Error('REDIS_URL must be a redis:// or rediss:// URL')
    return (this.#connecting ??= this.#connect())
  }

  async add(key: string, periodMs: number): Promise<Tally> {
    if (Date.now() < this.#restUntil) return this.local.add(key, periodMs)
    try {
      const tally = await this.#shared.add(key, periodMs)
      if (this.#down)
        this.logger.info({ event: 'redis-up' }, 'Redis is back; throttle counts are shared again')
      this.#down = false
      return tally
    } catch (error) {
      this.#restUntil = Date.now() + REDIS_REST_MS
      // Replies are matched to commands by order, so one that never came would shift all later ones.
      if (this.#redis?.status === 'ready') this.#redis.disconnect(true)
      this.#noteDown(error)
      return this.local.add(key, periodMs)
    }
  }

  close(): void {
    this.#redis?.disconnect()
  }

  async #connect(): Promise<void> {
    const { Redis } = await import('ioredis')
    this.#redis = new Redis(this.url, {
      enableOfflineQueue: false,
      autoResendUnfulfilledCommands: false,
      commandTimeout: REDIS_TIMEOUT_MS,
      socketTimeout: REDIS_TIMEOUT_MS * 4,
      disconnectTimeout: 0,
      retryStrategy: () => REDIS_REST_MS,
    })
    this.#redis.on('error', (error) => this.#noteDown(error))
    await once(this.#redis, 'ready', { signal: AbortSignal.timeout(2000) }).catch((error: unknown) =>
      this.#noteDown(error),
    )
  }

  #limiter(options: { points: number; duration: number }): RateLimiterRedis {
    const Limiter = require('rate-limiter-flexible/lib/RateLimiterRedis.js') as typeof RateLimiterRedis
    return new Limiter({ ...options, storeClient: this.#redis, customIncrTtlLuaScript: COUNT_SCRIPT })
  }

  #noteDown(error: unknown): void {
    if (!this.#down)
      this.logger.warn(
        { event: 'redis-down', cause: messageOf(error) },
        'Redis is down; throttle counts in this process',
      )
    this.#down = true
  }
}
