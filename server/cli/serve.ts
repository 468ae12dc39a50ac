import { isAbsolute, resolve } from 'node:path'
import { sqliteFileOf } from '../database/database.js'
import { Migrations } from '../database/migrations.js'
import { obstaclesOf } from '../diagnostics/format.js'
import type { Diagnostic } from '../diagnostics/report.js'
import { counted } from '../diagnostics/suggest.js'
import { keepTypesFresh } from '../generate/fresh-types.js'
import { logOutput } from '../log/output.js'
import { LocalServer, type Observation, type Server } from '../process/local-server.js'
import { reporterFor, type Reporter, type ReportSettings } from '../process/reporter.js'
import { surviveStrayErrors } from '../process/survive.js'
import { closeResources, createResources, randomKey, type Resources } from '../release/resources.js'
import { logReloads } from '../reload/reload-log.js'
import { Reloader, type ReloadOptions } from '../reload/reloader.js'
import { openApp, policiesOf, type AppFlags, type OpenApp } from './app.js'
import { readSettings, type Settings } from './serve-flags.js'

/** What the log may take beyond the shutdown timeout. */
const LAST_LINES_MS = 1500

export type ServeFlags = AppFlags & { stateDir?: string }

/** A server in the making, for the steps in which `serve` and `dev` differ. */
export interface Serving {
  resources: Resources
  reloader: Reloader
  /** Makes another on the same server. It watches nothing, and nobody hears of its loads. */
  spareReloader(): Reloader
  refreshTypes(): void
}

export interface ServePlan extends OpenApp {
  flags: ServeFlags
  settings: Settings & ReportSettings
  /** Runs before the first load, and gives the errors that reject the files from the outset. */
  prepare(serving: Serving): Promise<Diagnostic[]>
  /** Starts work that lasts while the server listens, and gives a function that ends it. */
  accompany?(serving: Serving): () => Promise<void>
  /** How the first line of the log spells the server's URL. */
  showUrl?(url: string): string
}

export function serve(dir: string, flags: ServeFlags): Promise<void> {
  const app = openApp(dir, flags)
  const settings = readSettings({ ...flags }, app.environment.variables)
  const isProbed = settings.adminPort !== undefined
  return runServer({
    ...app,
    flags,
    settings: { ...settings, isDev: false },
    prepare: async ({ resources }) => (settings.migrate ? obstaclesOf(migrate(resources, { isProbed })) : []),
  })
}

/** Serves until a signal asks for a stop. */
export async function runServer(plan: ServePlan): Promise<void> {
  const { layout, environment, settings } = plan
  const reporter = await reporterFor(plan, settings)
  const resources = createResources(layout, environment, reporter.logger)
  const { logger } = resources
  let started = false
  const stopped = stopSignal(() => started)
  process.on('SIGHUP', () => started && reloader.request({ isVouched: true }))
  surviveStrayErrors(logger)

  const admin = settings.adminPort === undefined ? undefined : new (await import('../admin/admin.js')).Admin()
  const server = await createServer(resources, settings, reporter, admin?.metrics.observe)
  const options = reloadOptionsOf(plan)
  const reloader = new Reloader(layout, environment, server, options)
  logReloads(reloader, logger)
  const serving: Serving = {
    resources,
    reloader,
    spareReloader: () => new Reloader(layout, environment, server, { ...options, watch: false }),
    refreshTypes: keepTypesFresh(reloader, resources),
  }
  admin?.follow(reloader, server, { ...resources, basePath: settings.basePath })
  try {
    // First, so that a long migration or bootstrap is seen to be alive.
    const { adminPort: port = 0, adminHost: host, adminToken: token } = settings
    const adminUrl = await admin?.listen({ port, host }, token).catch(explainPort('--admin-port'))
    await reloader.start(await plan.prepare(serving))
    const url = await server.listen().catch(explainPort('--port'))
    const endCompany = plan.accompany?.(serving)
    const {
      hash: release,
      plan: { routes },
    } = reloader.release
    const where = `${plan.showUrl?.(url) ?? url}${adminUrl ? ` (admin on ${adminUrl})` : ''}`
    // Not redacted: scripts read the URL, which must stay whole even if some variable holds the same host.
    reporter.logger.info(
      { event: 'listening', url, admin: adminUrl, routes: routes.length, release },
      `serving ${counted(routes.length, 'route')} on ${where}`,
    )
    started = true
    logger.info({ event: 'stopping' }, `stopping on ${await stopped}`)
    await endCompany?.()
  } finally {
    const deadline = performance.now() + settings.drainDelay + settings.shutdownTimeout + LAST_LINES_MS
    void reloader.close()
    await server.stop()
    if (settings.workers > 1) await closeResources(resources)
    if (started) await finishLog(deadline - performance.now())
  }
}

function reloadOptionsOf({ settings, flags }: ServePlan): ReloadOptions {
  return {
    ...settings,
    policies: policiesOf(flags),
    stateDir: flags.stateDir === undefined ? settings.stateDir : resolve(flags.stateDir),
    poll: settings.poll || undefined,
  }
}

/** Output that nobody takes must not keep the process from ending. */
async function finishLog(limitMs: number): Promise<void> {
  const lost = await logOutput.drain(limitMs)
  if (lost > 0) console.error(`${counted(lost, 'log line')} could not be written`)
  if (process.stdout.writableLength > 0) process.exit(0)
}

async function createServer(
  resources: Resources,
  settings: ServePlan['settings'],
  { followRequest }: Reporter,
  observe?: (observation: Observation) => void,
): Promise<Server> {
  if (settings.workers === 1) return new LocalServer(resources, settings, observe, followRequest)
  const { Workers } = await import('../process/workers.js')
  const setup = { layout: resources.layout, settings, spareKey: randomKey(), observes: !!observe }
  return new Workers(settings.workers, setup, resources.logger, observe)
}

async function migrate(resources: Resources, { isProbed }: { isProbed: boolean }): Promise<void> {
  const { layout, environment, logger } = resources
  const file = sqliteFileOf(environment.get('DATABASE_URL'), layout.dir)
  const blocksProbes = isProbed && file !== undefined && isAbsolute(file)
  const applied = blocksProbes
    ? await (await import('../process/migration-thread.js')).migrateInThread(layout)
    : await (await Migrations.open(resources)).latest()
  if (applied.length > 0) {
    logger.info({ event: 'migrated', applied }, `applied ${counted(applied.length, 'migration')}`)
  }
}

/** Gives the signal that asks for a stop. Before there is anything to drain, or sent again, it ends the process. */
function stopSignal(isServing: () => boolean): Promise<string> {
  // A terminal and `npm start` each pass on the same Ctrl-C.
  const ECHO_MS = 500
  let firstAt: number | undefined
  return new Promise((resolve) => {
    for (const signal of ['SIGINT', 'SIGTERM']) {
      process.on(signal, () => {
        firstAt ??= performance.now()
        if (!isServing() || (signal === 'SIGINT' && performance.now() - firstAt > ECHO_MS)) process.exit(1)
        resolve(signal)
      })
    }
  })
}

function explainPort(flag: string): (error: Error) => never {
  return (error) => {
    throw new Error(
      error.message.includes('EADDRINUSE') ? `${error.message}; choose another with ${flag}` : error.message,
    )
  }
}
