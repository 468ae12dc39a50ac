import { randomBytes } from 'node:crypto'
import { LoginWatch } from '../accounts/login-watch.js'
import { Sweeper } from '../accounts/sweeper.js'
import { KeptValues } from '../code/kept.js'
import type { Modules } from '../code/modules.js'
import type { Catalog } from '../database/catalog.js'
import { Database } from '../database/database.js'
import { WithheldColumns } from '../database/withheld.js'
import type { Report } from '../diagnostics/report.js'
import { OpenStreams } from '../http/open-streams.js'
import type { Log, Logger } from '../log/logger.js'
import { redactedCall } from '../log/redacting.js'
import { traceFields } from '../log/tracing.js'
import { withFields, wrapLogger } from '../log/wrapping.js'
import type { Environment } from '../manifest/environment.js'
import type { Layout } from '../manifest/layout.js'
import type { Pacer } from '../manifest/pacer.js'
import type { Counters } from '../middleware/counters.js'
import { MemoryCounters } from '../middleware/memory-counters.js'
import { RedisCounters } from '../middleware/redis-counters.js'
import { Upstreams } from '../proxy/upstreams.js'

/** What outlives every release. */
export interface Resources {
  layout: Layout
  environment: Environment
  logger: Log
  database: Database
  counters: Counters
  kept: KeptValues
  sweeper: Sweeper
  loginWatch: LoginWatch
  withheld: WithheldColumns
  upstreams: Upstreams
  openStreams: OpenStreams
  /** What a proxy in front strips from each path, such as `/shop`. */
  basePath: string
  /** The key that signs cookies. */
  appKey: () => string
  /** Under `waybill test`. */
  isTestRun?: boolean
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
  plainLogger: Logger,
  shared?: Shared,
): Resources {
  const logger = wrapLogger(plainLogger, (call) => {
    const trace = traceFields()
    return redactedCall(trace ? withFields(call, trace) : call, environment.secrets)
  })
  const database = new Database(environment.get('DATABASE_URL'), layout.dir, logger)
  const local = shared?.counters ?? new MemoryCounters()
  const redisUrl = environment.get('REDIS_URL')?.trim()
  let key = environment.get('APP_KEY')
  const appKey = (): string => {
    if (key) return key
    logger.warn(
      { event: 'random-key' },
      'APP_KEY is not set, so cookies and links are signed with a key that no restart or other replica has',
    )
    return (key = shared?.spareKey ?? randomKey())
  }
  return {
    layout,
    environment,
    logger,
    database,
    appKey,
    kept: new KeptValues(),
    upstreams: new Upstreams(),
    openStreams: new OpenStreams(),
    basePath: '',
    sweeper: new Sweeper(database, logger),
    loginWatch: new LoginWatch(database),
    withheld: new WithheldColumns(),
    counters: redisUrl ? new RedisCounters(redisUrl, local, logger) : local,
  }
}

export async function closeResources({
  database,
  counters,
  kept,
  sweeper,
  loginWatch,
  upstreams,
  logger,
}: Resources): Promise<void> {
  sweeper.close()
  loginWatch.close()
  await kept.dispose((err) => logger.error({ err }, 'a kept value failed to dispose'))
  counters.close?.()
  await upstreams.close()
  await database.close()
}

/** What the parts of one release are built with. A part takes what it needs and does not keep this. */
export interface BuildTools extends Resources {
  /** Absent when the code does not compile. */
  modules?: Modules
  /** Absent in a check without the database. */
  catalog?: Catalog
  report: Report
  pacer: Pacer
}
