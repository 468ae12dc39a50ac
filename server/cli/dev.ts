import { waitAtMost } from '../deadline.js'
import { Migrator } from '../dev/migrator.js'
import { isWatchedByPerson } from '../dev/reporter.js'
import { followDotenv, followMigrations, untilItLoads } from '../dev/watching.js'
import { LoadError, obstaclesOf } from '../diagnostics/format.js'
import type { Diagnostic } from '../diagnostics/report.js'
import { pointAtOwnTypes } from '../generate/types-pointer.js'
import { freePortFrom } from '../process/ports.js'
import { openApp } from './app.js'
import { choiceOf, DEV_DEFAULTS, readSettings, type Settings } from './serve-flags.js'
import { runServer, type ServeFlags, type Serving } from './serve.js'

export async function dev(dir: string, flags: ServeFlags): Promise<void> {
  // App code may then log what it must not in production.
  process.env.WAYBILL_DEV = 'true'
  const app = openApp(dir, flags)
  const { variables } = app.environment
  const settings = readSettings({ ...flags }, variables, DEV_DEFAULTS)
  const usualPort = settings.port
  // A script would go on asking whoever has the usual port.
  if (isWatchedByPerson() && !choiceOf('port', { ...flags }, variables)) {
    settings.port = await freePortFrom(settings)
  }
  await pointAtOwnTypes(app.layout.dir)

  let migrator: Migrator | undefined
  await runServer({
    ...app,
    flags,
    settings: { ...settings, isDev: true },
    prepare(serving) {
      if (settings.port !== usualPort) {
        const message = `port ${usualPort} is taken, so this server has ${settings.port}`
        serving.resources.logger.warn({ event: 'port-taken', port: usualPort }, message)
      }
      migrator = settings.migrate ? new Migrator(serving.resources) : undefined
      return prepare(serving, migrator, settings)
    },
    accompany: (serving) => accompany(serving, migrator, settings),
    // Only a client that asks for `localhost` is shown failures.
    showUrl: (url) => url.replace(/\/\/(127\.0\.0\.1|0\.0\.0\.0|\[::1?\]):/, '//localhost:'),
  })
}

/** A person would rather mend a mistake than start again. A script must be told of it by the exit code. */
async function prepare(
  serving: Serving,
  migrator: Migrator | undefined,
  settings: Settings,
): Promise<Diagnostic[]> {
  const migrate = async (): Promise<Diagnostic[]> => (await migrator?.run()) ?? []
  // With a state folder, the last good release serves meanwhile.
  if (!isWatchedByPerson() || !settings.watch || settings.stateDir) return migrate()
  // A reloader can start only once. The one that stays finds this code running, and does not run it again.
  const attempt = async (): Promise<Diagnostic[]> => {
    const spare = serving.spareReloader()
    return obstaclesOf(spare.start(await migrate())).finally(() => spare.close())
  }
  const errors = await untilItLoads(attempt, { ...settings, resources: serving.resources, migrator })
  if (errors.length > 0) throw new LoadError(errors)
  return []
}

function accompany(
  { resources, reloader, refreshTypes }: Serving,
  migrator: Migrator | undefined,
  { watch, settle, poll, shutdownTimeout }: Settings,
): () => Promise<void> {
  const stopping = new AbortController()
  const wait = { settle, poll, signal: stopping.signal }
  const onRun = (): void => {
    // An edit may be waiting for its table.
    reloader.request()
    refreshTypes()
  }
  if (watch) void followDotenv(resources, wait)
  const migrating =
    watch && migrator && followMigrations(migrator, { ...wait, logger: resources.logger, onRun })
  return async () => {
    stopping.abort()
    if (migrating) await waitAtMost(shutdownTimeout, migrating)
  }
}
