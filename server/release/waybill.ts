import type { Server } from 'node:http'
import type Koa from 'koa'
import { Migrations } from '../database/migrations.js'
import { HttpServer } from '../http/server.js'
import { createLogger, type Logger, type LogLevel } from '../log.js'
import { Environment, type Variables } from '../manifest/environment.js'
import { Layout, type LayoutOptions } from '../manifest/layout.js'
import { createResources } from './building.js'
import { withDotenv } from './dotenv.js'
import { Loader } from './loader.js'
import { logReloads } from './reload-log.js'
import { Reloader, type ReloadResult } from './reloader.js'
import { Runtime } from './runtime.js'

const CLOSE_TIMEOUT_MS = 10_000

export interface WaybillOptions extends LayoutOptions {
  /** Reload when files change. True by default. */
  watch?: boolean
  /** Look at the files this often, in milliseconds, instead of waiting for events. */
  poll?: number
  /** How long files must be still before a change that may be half-written goes live. 1000 ms by default. */
  settle?: number
  /** Run pending migrations first. */
  migrate?: boolean
  /** Variables on top of the process's and the app's `.env`. */
  env?: Variables
  /** How many proxies stand in front of the server. None by default. */
  trustProxy?: number
  logLevel?: LogLevel
  /** A pino logger, or anything with its `debug`, `info`, `warn` and `error`. */
  logger?: Logger
}

export interface Waybill {
  /** The Koa app. Middleware added with `use` before it listens runs around all routes. */
  koa: Koa
  /** The routes as middleware for another Koa app. Requests that no route takes are passed on. */
  middleware(): Koa.Middleware
  /** By default on port 3000 of 127.0.0.1. */
  listen(port?: number | { port?: number; host?: string }, host?: string): Promise<Server>
  /** Loads the files now. A bad release is reported in the result, and the live one stays. */
  reload(): Promise<ReloadResult>
  /** Stops watching and listening, lets requests finish, and disposes services. */
  close(): Promise<void>
}

/**
 * Loads an app. It rejects with a `LoadError` that lists every problem.
 *
 * @example
 * const waybill = await createWaybill({ dir: 'app' })
 * await waybill.listen(3000)
 */
export async function createWaybill(options: WaybillOptions = {}): Promise<Waybill> {
  const { watch = true, poll, settle = 1000, trustProxy = 0 } = options
  const layout = new Layout(options)
  const environment = new Environment(withDotenv(layout.dir, { ...process.env, ...options.env }))
  const logger = options.logger ?? createLogger(options.logLevel)
  const runtime = new Runtime(createResources(layout, environment, logger), trustProxy)
  const reloader = new Reloader(new Loader(layout), environment, runtime, { watch, poll, settle })
  const servers: HttpServer[] = []
  let closing: Promise<void> | undefined
  const close = async (): Promise<void> => {
    runtime.koa.draining = true
    await Promise.all([reloader.close(), ...servers.map((server) => server.close(CLOSE_TIMEOUT_MS))])
    await runtime.close(CLOSE_TIMEOUT_MS)
  }

  logReloads(reloader, logger)
  try {
    if (options.migrate) await (await Migrations.open(layout, runtime.resources.database)).latest()
    await reloader.start()
  } catch (error) {
    await close()
    throw error
  }
  return {
    koa: runtime.koa,
    middleware: () => runtime.koa.mountable(),
    async listen(where = {}, givenHost) {
      const { port = 3000, host = givenHost ?? '127.0.0.1' } =
        typeof where === 'object' ? where : { port: where }
      const listening = await HttpServer.listen(runtime.koa.callback(), { port, host })
      servers.push(listening)
      return listening.server
    },
    reload: () => reloader.reload(),
    close: () => (closing ??= close()),
  }
}
