import { setTimeout as sleep } from 'node:timers/promises'
import { createRemoteJWKSet, errors, type JWTVerifyGetKey } from 'jose'
import type { Logger } from '../log/logger.js'

const FRESH_MS = 10 * 60_000
/** A token with an unknown key may mean that the keys were rotated, but anyone can send one. */
const COOLDOWN_MS = 30_000
const FIRST_PAUSE_MS = 1000
const LONGEST_PAUSE_MS = 60_000
/** How long a request waits for new keys while there are old ones. */
const PATIENCE_MS = 1000

/** A provider's key set. While the provider is down, the last keys serve, and it is asked less and less often. */
export class RemoteKeys {
  /** The library is left no schedule of its own, since it forgets the keys when a fetch fails. */
  readonly #set
  #fetchedAt: number | undefined
  #fetching: Promise<void> | undefined
  #outage: { error: Error; pauseMs: number; until: number } | undefined

  constructor(
    url: URL,
    private readonly logger: Logger,
  ) {
    this.#set = createRemoteJWKSet(url, { cacheMaxAge: Infinity, cooldownDuration: Infinity })
  }

  readonly getKey: JWTVerifyGetKey = async (header, token) => {
    if (this.#isOlderThan(FRESH_MS)) await this.#refresh()
    if (this.#fetchedAt === undefined) throw this.#outage!.error
    try {
      return await this.#set(header, token)
    } catch (error) {
      if (!(error instanceof errors.JWKSNoMatchingKey) || !this.#isOlderThan(COOLDOWN_MS)) throw error
      await this.#fetchUnlessPaused()
      return this.#set(header, token)
    }
  }

  #isOlderThan(milliseconds: number): boolean {
    return this.#fetchedAt === undefined || Date.now() - this.#fetchedAt > milliseconds
  }

  async #refresh(): Promise<void> {
    const isKnownDown = this.#outage !== undefined
    const fetching = this.#fetchUnlessPaused()
    if (this.#fetchedAt === undefined) await fetching
    else if (!isKnownDown) await Promise.race([fetching, sleep(PATIENCE_MS, undefined, { ref: false })])
  }

  #fetchUnlessPaused(): Promise<void> | undefined {
    if (this.#outage && Date.now() < this.#outage.until) return undefined
    return (this.#fetching ??= this.#fetch().finally(() => (this.#fetching = undefined)))
  }

  async #fetch(): Promise<void> {
    try {
      await this.#set.reload()
      if (this.#outage) this.logger.info({ event: 'jwks-up' }, 'the key set of `jwt` can be fetched again')
      this.#fetchedAt = Date.now()
      this.#outage = undefined
    } catch (cause) {
      const error = new Error(`The key set of \`jwt\` cannot be fetched: ${reasonOf(cause)}`)
      if (!this.#outage) this.logger.warn({ event: 'jwks-down' }, error.message)
      const pauseMs = this.#outage ? Math.min(this.#outage.pauseMs * 2, LONGEST_PAUSE_MS) : FIRST_PAUSE_MS
      this.#outage = { error, pauseMs, until: Date.now() + pauseMs }
    }
  }
}

/** Node's own messages repeat the URL, or parts of it, which may have come from the environment. */
function reasonOf(error: unknown): string {
  if (error instanceof errors.JOSEError) return error.message
  return (error as { cause?: NodeJS.ErrnoException }).cause?.code ?? 'the request failed'
}
