import { once } from 'node:events'
import type { Redis } from 'ioredis'
import { setDeadline } from '../deadline.js'
import { messageOf } from '../diagnostics/report.js'
import { lazyLoader } from '../lazy.js'
import type { Logger } from '../log/logger.js'
import type { Counters, Tally } from './counters.js'

const load = lazyLoader(import.meta.url)

const COMMAND_TIMEOUT_MS = 500
const CONNECT_TIMEOUT_MS = 2000
/** After a failure, so that a silent Redis does not hold up every request. */
const REST_MS = 1000

const COUNT_SCRIPT = `
  local count = redis.call('incrby', KEYS[1], ARGV[2])
  if count < 0 then count = redis.call('incr', KEYS[1]) end
  if redis.call('pttl', KEYS[1]) < 0 then redis.call('pexpire', KEYS[1], ARGV[1]) end
  return { count, redis.call('pttl', KEYS[1]) }`

type Counting = Redis & { count(key: string, periodMs: number, step: number): Promise<[number, number]> }

/** Shares the counts between replicas. While Redis is down, each counts by itself. */
export class RedisCounters implements Counters {
  #redis: Counting | undefined
  #connecting: Promise<void> | undefined
  #down = false
  #restUntil = 0

  constructor(
    private readonly url: string,
    private readonly local: Counters,
    private readonly logger: Logger,
  ) {}

  ready(): Promise<void> {
    if (!/^rediss?:\/\//.test(this.url) || !URL.canParse(this.url)) {
      throw new Error('REDIS_URL must be a redis:// or rediss:// URL')
    }
    this.#redis ??= this.#connect()
    const awaitConnection = async (): Promise<void> => {
      const late = new AbortController()
      const cancelDeadline = setDeadline(CONNECT_TIMEOUT_MS, () => late.abort())
      await once(this.#redis!, 'ready', { signal: late.signal }).finally(cancelDeadline)
    }
    return (this.#connecting ??= awaitConnection().catch((error: unknown) => this.#noteDown(error)))
  }

  async add(key: string, periodMs: number, step = 1): Promise<Tally> {
    if (Date.now() < this.#restUntil) return this.local.add(key, periodMs, step)
    try {
      const [count, remainingMs] = await inTime(
        this.#redis!.count(`waybill:throttle:${periodMs}:${key}`, periodMs, step),
      )
      if (this.#down) {
        this.logger.info({ event: 'redis-up' }, 'Redis is back; throttle counts are shared again')
      }
      this.#down = false
      return { count, remainingMs }
    } catch (error) {
      this.#restUntil = Date.now() + REST_MS
      // Replies are matched to commands by order, so one that never came would shift all later ones.
      if (this.#redis?.status === 'ready') this.#redis.disconnect(true)
      this.#noteDown(error)
      return this.local.add(key, periodMs, step)
    }
  }

  close(): void {
    this.#redis?.disconnect()
  }

  /** The client's own timeouts are left off: they take a blocked process for a silent server. */
  #connect(): Counting {
    const redis = new (load<{ Redis: typeof Redis }>('ioredis').Redis)(this.url, {
      enableOfflineQueue: false,
      autoResendUnfulfilledCommands: false,
      disconnectTimeout: 0,
      retryStrategy: () => REST_MS,
      scripts: { count: { numberOfKeys: 1, lua: COUNT_SCRIPT } },
    })
    let cancelDeadline: (() => void) | undefined
    redis.on('connect', () => {
      cancelDeadline = setDeadline(CONNECT_TIMEOUT_MS, () => redis.disconnect(true))
    })
    for (const event of ['ready', 'close']) redis.on(event, () => cancelDeadline?.())
    return redis.on('error', (error) => this.#noteDown(error)) as Counting
  }

  #noteDown(error: unknown): void {
    if (!this.#down) {
      this.logger.warn(
        { event: 'redis-down', cause: messageOf(error) },
        'Redis is down; throttle counts in this process',
      )
    }
    this.#down = true
  }
}

function inTime<T>(reply: Promise<T>): Promise<T> {
  return new Promise((resolve, reject) => {
    const cancelDeadline = setDeadline(COMMAND_TIMEOUT_MS, () => reject(new Error('Command timed out')))
    reply.then(resolve, reject).finally(cancelDeadline)
  })
}
