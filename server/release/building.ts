import { randomBytes } from 'node:crypto'
import type { Modules } from '../code/modules.js'
import type { Catalog } from '../database/catalog.js'
import { Database } from '../database/database.js'
import type { Report } from '../diagnostics/report.js'
import type { Logger } from '../log.js'
import type { Environment } from '../manifest/environment.js'
import type { Layout } from '../manifest/layout.js'
import type { Pacer } from '../manifest/pacer.js'
import { memoryCounters, RedisCounters, type Counters } from '../middleware/counters.js'

/** What outlives every release. */
export interface Resources {
  layout: Layout
  environment: Environment
  logger: Logger
  database: Database
  counters: Counters
  /** The key that signs cookies. */
  appKey: () => string
}

/** What the workers of one server have in common. */
interface Shared {
  counters: Counters
  spareKey: string
}

export function randomKey(): string {
  return randomBytes(32).toString('base64url')
}

export function createResources(
  layout: Layout,
  environment: Environment,
  logger: Logger,
  shared?: Shared,
): Resources {
  const database = new Database(environment.get('DATABASE_URL'), layout.dir, logger)
  const local = shared?.counters ?? memoryCounters()
  const redisUrl = environment.get('REDIS_URL')?.trim()
  let key = environment.get('APP_KEY')
  const appKey = (): string => {
    if (key) return key
    logger.warn(
      { event: 'random-key' },
      'APP_KEY is not set, so cookies are signed with a key that no restart or other replica has',
    )
    return (key = shared?.spareKey ?? randomKey())
  }
  return {
    layout,
    environment,
    logger,
    database,
    appKey,
    counters: redisUrl ? new RedisCounters(redisUrl, local, logger) : local,
  }
}

export async function closeResources({ database, counters }: Resources): Promise<void> {
  counters.close?.()
  await database.close()
}

/** What the parts of one release are built with. A part takes what it needs and does not keep this. */
export interface Building extends Resources {
  /** Absent when the code does not compile. */
  modules?: Modules
  /** Absent in a check without the database. */
  catalog?: Catalog
  report: Report
  pacer: Pacer
}
