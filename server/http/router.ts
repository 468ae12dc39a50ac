import { Router, type Layer, type MatchResult } from '@koa/router'
import type { PlannedRoute } from '../plan/plan.js'
import { RouteIndex, splitPath } from '../plan/route-index.js'
import type { UrlBuilder, UrlValues } from '../plan/url.js'
import type { Step } from './chain.js'
import type { Middleware } from './context.js'

/** What can answer a request: a route, the fallback, or one of the standard misses. */
export interface Answerer {
  /** Global middleware. It may still change the path, so it runs apart from the rest. */
  globals: readonly Middleware[]
  /** The whole chain, global middleware included. */
  enter: Step
  /** The chain inside the global middleware. */
  run: Step
  observed: boolean
  bodyLimit: number | undefined
  layer?: Layer
  /** Answers a CORS preflight for this route. */
  preflight?: Answerer
}

/** An @koa/router whose layers are found through an index instead of one by one. */
export class IndexedRouter extends Router {
  readonly index = new RouteIndex<Answerer>()

  constructor(private readonly urls: UrlBuilder) {
    super({ sensitive: true, exclusive: true })
  }

  add(route: PlannedRoute, answerer: Answerer): void {
    const methods = route.method === 'ANY' ? this.methods : [route.method]
    // With no path a layer compiles no regular expression, which the index makes needless.
    const layer = this.register('', methods, answerer.run as never, { name: route.name }) as Layer
    layer.path = route.path
    answerer.layer = layer
    this.index.add(route.method, route.segments, answerer)
  }

  override match(path: string, method: string): MatchResult {
    const parts = splitPath(path)
    const layer = parts && this.index.find(method.toUpperCase(), parts)?.value.layer
    return { path: layer ? [layer] : [], pathAndMethod: layer ? [layer] : [], route: !!layer }
  }

  override url(name: string, ...[params, options]: unknown[]): string {
    return this.urls(name, params as UrlValues, (options as { query?: UrlValues } | undefined)?.query)
  }
}
