import { Migrations } from '../database/migrations.js'
import { keepTypesFresh } from '../release/fresh-types.js'
import { createLogger } from '../log.js'
import { LocalServer, type Observation, type Server } from '../process/local-server.js'
import { surviveStrayErrors } from '../process/survive.js'
import { closeResources, createResources, randomKey, type Resources } from '../release/building.js'
import { Loader } from '../release/loader.js'
import { counted, logReloads } from '../release/reload-log.js'
import { Reloader } from '../release/reloader.js'
import { openApp, type AppFlags } from './app.js'
import { readSettings, type Settings } from './serve-flags.js'

export async function serve(dir: string, flags: AppFlags): Promise<void> {
  const { layout, environment } = openApp(dir, flags)
  const settings = readSettings({ ...flags }, environment.variables)
  const logger = createLogger(settings.logLevel)
  const resources = createResources(layout, environment, logger)
  let started = false
  const stopped = stopSignal(() => started)
  process.on('SIGHUP', () => started && reloader.request(true))
  surviveStrayErrors(logger)

  const admin = settings.adminPort === undefined ? undefined : new (await import('../admin/admin.js')).Admin()
  const server = await createServer(resources, settings, admin?.metrics.observe)
  const reloader = new Reloader(new Loader(layout), environment, server, {
    ...settings,
    poll: settings.poll || undefined,
  })
  logReloads(reloader, logger)
  keepTypesFresh(reloader, resources)
  admin?.follow(reloader, server)
  try {
    if (settings.migrate) await migrate(resources)
    await reloader.start()
    const url = await server.listen().catch(explainPort('--port'))
    const { adminPort: port = 0, adminHost: host, adminToken: token } = settings
    const adminUrl = await admin?.listen({ port, host }, token).catch(explainPort('--admin-port'))
    const { hash, plan } = reloader.release
    const message = `serving ${counted(plan.routes.length, 'route')} on ${url}${adminUrl ? ` (admin on ${adminUrl})` : ''}`
    logger.info(
      { event: 'listening', url, admin: adminUrl, routes: plan.routes.length, release: hash },
      message,
    )
    started = true
    logger.info({ event: 'stopping' }, `stopping on ${await stopped}`)
  } finally {
    void reloader.close()
    await server.stop()
    if (settings.workers > 1) await closeResources(resources)
  }
}

async function createServer(
  resources: Resources,
  settings: Settings,
  observe?: (observation: Observation) => void,
): Promise<Server> {
  if (settings.workers === 1) return new LocalServer(resources, settings, observe)
  const { Workers } = await import('../process/workers.js')
  const setup = { layout: resources.layout, settings, spareKey: randomKey(), observes: !!observe }
  return new Workers(settings.workers, setup, resources.logger, observe)
}

async function migrate({ layout, database, logger }: Resources): Promise<void> {
  const applied = await (await Migrations.open(layout, database)).latest()
  if (applied.length > 0)
    logger.info({ event: 'migrated', applied }, `applied ${counted(applied.length, 'migration')}`)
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
