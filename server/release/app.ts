import type { Knex } from 'knex'
import type Koa from 'koa'
import type { ServiceKey } from '../code/services.js'
import type { Models, RouteUrl, SignedRouteUrl } from '../http/context.js'
import type { ErrorHook, Sharer } from '../http/exchange.js'
import type { Log } from '../log/logger.js'
import type { Variables } from '../manifest/environment.js'

/** What `bootstrap.ts`, service factories and a middleware's `create` are given. */
export interface App {
  /** Made at its first `resolve`. `dispose` runs once the last request of this code has ended. */
  singleton<T>(
    key: ServiceKey<Awaited<T>> | ServiceKey<T>,
    factory: (app: App) => T,
    options?: { dispose?: (service: Awaited<T>) => unknown },
  ): void
  /** Made afresh at each `resolve`. */
  bind<T>(key: ServiceKey<T>, factory: (app: App) => T): void
  resolve<T>(key: ServiceKey<T>): T
  route: RouteUrl
  signedRoute: SignedRouteUrl
  /** Plain knex. */
  readonly db: Knex
  readonly models: Models
  /** Reshapes error responses: return a reply, or nothing for the standard one. */
  onError(hook: ErrorHook): void
  /** Gives props to every Inertia page. */
  share(sharer: Sharer): void
  /** The server's log. */
  readonly log: Log
  /** The app's environment variables. */
  readonly env: Variables
  /** The Koa app. What is added to it goes live with this code, and ends with it. */
  readonly koa: Koa
}

export type Bootstrap = (app: App) => unknown
