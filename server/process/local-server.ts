import { setTimeout as sleep } from 'node:timers/promises'
import type { Context } from '../http/context.js'
import { exchangeOf, type Exchange } from '../http/exchange.js'
import { HttpServer, sentStatus, type Address } from '../http/server.js'
import type { Resources } from '../release/resources.js'
import { InProcessHost, type Host } from '../reload/host.js'

export interface ServerSettings extends Address {
  trustProxy: number
  basePath: string
  keepAliveTimeout: number
  drainDelay: number
  shutdownTimeout: number
}

export type Observation = [
  method: string,
  route: string,
  status: number,
  seconds: number,
  host?: string,
  upstream?: string,
]

/** What `serve` runs releases on: this process, or workers. */
export interface Server extends Host {
  /** Gives the URL. */
  listen(): Promise<string>
  /** Hands over the observations that are still on their way. */
  flush(): Promise<void>
  /** Keeps serving for the drain delay, lets requests finish, and disposes services. */
  stop(): Promise<void>
  readonly ready: boolean
}

/** What is left for disposing services when requests took all of the shutdown timeout. */
const DISPOSE_MS = 1000

/** Serves in this process. */
export class LocalServer extends InProcessHost implements Server {
  #server: HttpServer | undefined
  #stopping: Promise<void> | undefined

  constructor(
    resources: Resources,
    private readonly settings: ServerSettings,
    observe?: (observation: Observation) => void,
    /** Told of each request before it is dispatched. */
    follow?: (ctx: Context) => void,
  ) {
    super({ ...resources, basePath: settings.basePath }, settings.trustProxy)
    if (!observe && !follow) return
    this.koa.onRequest = (ctx) => {
      if (observe) watch(ctx, observe)
      follow?.(ctx)
    }
  }

  get ready(): boolean {
    return this.#server !== undefined && !this.#stopping
  }

  async listen(): Promise<string> {
    this.#server = await HttpServer.listen(
      this.koa.callback(),
      this.settings,
      { keepAlive: this.settings.keepAliveTimeout },
      this.koa.takesSocket,
    )
    return this.#server.url
  }

  async flush(): Promise<void> {}

  stop(): Promise<void> {
    return (this.#stopping ??= this.#stop())
  }

  async #stop(): Promise<void> {
    const { drainDelay, shutdownTimeout } = this.settings
    this.koa.draining = true
    // A load balancer goes on sending for a while after it is told to stop.
    if (this.#server) await sleep(drainDelay)
    const deadline = performance.now() + shutdownTimeout
    this.resources.openStreams.endAll()
    await this.#server?.close(shutdownTimeout)
    const remaining = Math.max(0, deadline - performance.now())
    await Promise.race([this.close(remaining), sleep(remaining + DISPOSE_MS, undefined, { ref: false })])
  }
}

function watch(ctx: Context, observe: (observation: Observation) => void): void {
  const started = performance.now()
  const { res, method } = ctx
  res.once('close', () => {
    const { routing, upstream } = (exchangeOf(ctx) as Exchange | undefined) ?? {}
    const seconds = (performance.now() - started) / 1000
    // Never the path or the host itself, which would let any client make new series without end.
    observe([
      method,
      ctx._matchedRoute ?? 'unmatched',
      sentStatus(res),
      seconds,
      routing?.layer?.route.host?.pattern,
      upstream,
    ])
  })
}
