// Puts Waybill together for a program that embeds it: the files, the reloader and the server.

import type { Server } from 'node:http'
import type Koa from 'koa'
import { Migrations } from './database/migrations.js'
import { obstaclesOf } from './diagnostics/format.js'
import { fetchFrom } from './http/fetch.js'
import { HttpServer } from './http/server.js'
import { createLogger, type Logger, type LogLevel } from './log/logger.js'
import { withDotenv } from './manifest/dotenv.js'
import { Environment, type Variables } from './manifest/environment.js'
import { Layout, type LayoutOptions } from './manifest/layout.js'
import { createResources } from './release/resources.js'
import type { ReloadResult } from './reload/events.js'
import { InProcessHost } from './reload/host.js'
import { logReloads, logWarnings } from './reload/reload-log.js'
import { Reloader } from './reload/reloader.js'
import { parseBasePath } from './routing/url.js'

const CLOSE_TIMEOUT_MS = 10_000

export interface WaybillOptions extends LayoutOptions {
  /** Reload when files change. True by default. */
  watch?: boolean
  /** Look at the files this often, in milliseconds, instead of waiting for events. */
  poll?: number
  /** How long files must be still before a change that may be half-written goes live. 1000 ms by default. */
  settle?: number
  /** A file of further policies, relative to the app. */
  policies?: string
  /** A folder for the last good releases, relative to the app. One of them serves if the files are rejected. */
  stateDir?: string
  /** Run pending migrations first. */
  migrate?: boolean
  /** Variables on top of the process's and the app's `.env`. */
  env?: Variables
  /** How many proxies stand in front of the server. None by default. */
  trustProxy?: number
  /** A prefix such as `/shop`, which a proxy in front strips. Generated URLs and redirects carry it. */
  basePath?: string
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
  /**
   * Asks the app without a port. A redirect is not followed, and no cookie is kept.
   *
   * @example
   * const response = await waybill.fetch('/users', { method: 'POST', body: new URLSearchParams({ name: 'Ann' }) })
   */
  fetch(path: string | URL | Request, init?: RequestInit): Promise<Response>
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
  const { watch = true, poll, settle = 1000, trustProxy = 0, policies, stateDir } = options
  const basePath = parseBasePath(options.basePath ?? '')
  if (basePath === undefined) throw new TypeError('`basePath` must be a path such as `/shop`')
  const layout = new Layout(options)
  const { variables, warnings } = withDotenv(layout.dir, { ...process.env, ...options.env })
  const environment = new Environment(variables)
  const resources = createResources(layout, environment, options.logger ?? createLogger(options.logLevel))
  const { logger } = resources
  logWarnings(warnings, logger)
  const releases = new InProcessHost({ ...resources, basePath }, trustProxy)
  const reloader = new Reloader(layout, environment, releases, { watch, poll, settle, policies, stateDir })
  const servers: HttpServer[] = []
  let closing: Promise<void> | undefined
  const close = async (): Promise<void> => {
    releases.koa.draining = true
    resources.openStreams.endAll()
    await Promise.all([reloader.close(), ...servers.map((server) => server.close(CLOSE_TIMEOUT_MS))])
    await releases.close(CLOSE_TIMEOUT_MS)
  }

  logReloads(reloader, logger)
  try {
    const migrate = async (): Promise<unknown> => (await Migrations.open(resources)).latest()
    await reloader.start(options.migrate ? await obstaclesOf(migrate()) : [])
  } catch (error) {
    await close()
    throw error
  }
  return {
    koa: releases.koa,
    middleware: () => releases.koa.mountable(),
    async listen(where = {}, givenHost) {
      const { port = 3000, host = givenHost ?? '127.0.0.1' } =
        typeof where === 'object' ? where : { port: where }
      const listening = await HttpServer.listen(
        releases.koa.callback(),
        { port, host },
        {},
        releases.koa.takesSocket,
      )
      servers.push(listening)
      return listening.server
    },
    async fetch(path, init) {
      if (closing) throw new Error('This app has been closed')
      return fetchFrom(releases.koa.callback(), path, init)
    },
    reload: () => reloader.reload(),
    close: () => (closing ??= close()),
  }
}
