import type { PlannedRoute } from '../plan/plan.js'
import { splitPath, type Match } from '../plan/route-index.js'
import { around, sequence, type Stage, type Step } from './chain.js'
import type { Context, Middleware } from './context.js'
import { notFound, Refusal } from '../errors.js'
import { EXCHANGE, Exchange, type Site } from './exchange.js'
import { setResponse } from './response.js'
import { IndexedRouter, type Answerer } from './router.js'

export interface Chain {
  globals: readonly Middleware[]
  own: readonly Middleware[]
  /** The `cors` among `own`, for the route's preflight. Absent where the whole chain has none. */
  cors?: readonly Middleware[]
  stages: (Stage | undefined)[]
  bodyLimit?: number
}

/** The members that @koa/router gives a context, and what the choice of route was made from. */
interface RoutedContext extends Context {
  [EXCHANGE]: Exchange
  [CHOICE]: { answerer: Answerer; url: string | undefined; method: string | undefined }
  router: IndexedRouter
  _matchedRouteName: string | undefined
}

const CHOICE = Symbol('waybill.choice')

function pathOf(ctx: Context): string {
  const url = ctx.req.url ?? '/'
  if (url.charCodeAt(0) !== 47 || url.includes('#')) return ctx.path ?? ''
  const query = url.indexOf('?')
  return query === -1 ? url : url.slice(0, query)
}

/** Chooses the one route of a release that answers a request, and runs its chain. */
export class Dispatcher {
  readonly #router: IndexedRouter
  readonly #entrances = new Map<readonly Middleware[], Step>()
  readonly #malformed: Answerer
  readonly #otherMethod: Answerer
  #missing: Answerer

  constructor(
    readonly site: Site,
    globals: readonly Middleware[],
    /** Runs the chain of a request that speaks Inertia or Precognition. */
    private readonly runProtocols: (ctx: Context, chain: Step) => Promise<void>,
  ) {
    this.#router = new IndexedRouter(site.route)
    const miss = (stage: Stage): Answerer => this.#compose({ globals, own: [], stages: [stage] })
    this.#otherMethod = miss(this.#answerOtherMethod)
    this.#missing = miss(() => {
      throw notFound()
    })
    this.#malformed = miss(() => {
      throw new Refusal('malformed_path', 'The path has a malformed percent escape or a NUL')
    })
  }

  addRoute(route: PlannedRoute, chain: Chain): void {
    const answerer = this.#compose(chain)
    this.#router.add(route, answerer)
    if (!chain.cors) return
    const preflight = this.#compose({ ...chain, own: chain.cors, stages: [this.#answerOtherMethod] })
    answerer.preflight = { ...preflight, layer: answerer.layer }
  }

  setFallback(chain: Chain): void {
    this.#missing = this.#compose(chain)
  }

  /** Whether a route, as opposed to the fallback or a miss, would take the request. */
  matches(ctx: Context): boolean {
    return this.#match(ctx).value.layer !== undefined
  }

  /** `observed` says that middleware outside Waybill will read the response. */
  dispatch(ctx: Context, observed: boolean): Promise<void> | undefined {
    const exchange = ((ctx as RoutedContext)[EXCHANGE] = new Exchange(this.site))
    const answerer = this.#choose(ctx as RoutedContext)
    exchange.observed = observed || answerer.observed
    const { headers } = ctx.req
    const isPlain = headers['x-inertia'] === undefined && headers.precognition === undefined
    return isPlain ? answerer.enter(ctx) : this.runProtocols(ctx, answerer.enter)
  }

  #compose({ globals, own, stages, bodyLimit }: Chain): Answerer {
    const run = around(own, sequence(stages))
    if (globals.length === 0) return { globals, enter: run, run, observed: own.length > 0, bodyLimit }
    if (!this.#entrances.has(globals)) this.#entrances.set(globals, around(globals, this.#afterGlobals))
    return { globals, enter: this.#entrances.get(globals)!, run, observed: true, bodyLimit }
  }

  #choose(ctx: RoutedContext): Answerer {
    const { value: answerer, params } = this.#match(ctx)
    const { layer } = answerer
    if (answerer.globals.length > 0) ctx[CHOICE] = { answerer, url: ctx.req.url, method: ctx.req.method }
    ctx.params = ctx[EXCHANGE].texts = params
    ctx[EXCHANGE].bodyLimit = answerer.bodyLimit
    ctx.router = this.#router
    ctx._matchedRoute = layer?.path as string | undefined
    ctx.routerName = ctx._matchedRouteName = layer?.name
    return answerer
  }

  #match(ctx: Context): Match<Answerer> {
    const parts = splitPath(pathOf(ctx))
    if (!parts) return { value: this.#malformed, params: {} }
    const { index } = this.#router
    const method = ctx.req.method!
    const match = index.find(method, parts)
    if (method === 'OPTIONS' && match?.value.layer?.methods.length !== 1) {
      const asked = ctx.get('Access-Control-Request-Method')
      const route = asked ? index.find(asked.toUpperCase(), parts) : undefined
      if (route?.value.preflight) return { value: route.value.preflight, params: route.params }
    }
    return match ?? { value: index.allowed(parts).length > 0 ? this.#otherMethod : this.#missing, params: {} }
  }

  /** Global middleware such as koa-rewrite may have changed what was asked for. */
  readonly #afterGlobals: Step = (ctx) => {
    const { answerer, url, method } = (ctx as RoutedContext)[CHOICE]
    if (url === ctx.req.url && method === ctx.req.method) return answerer.run(ctx)
    const other = this.#choose(ctx as RoutedContext)
    const skipped = other.globals.filter((middleware) => !answerer.globals.includes(middleware))
    return around(skipped, other.run)(ctx)
  }

  readonly #answerOtherMethod: Stage = (ctx) => {
    ctx.set('Allow', this.#router.index.allowed(splitPath(pathOf(ctx))!).join(', '))
    if (ctx.method !== 'OPTIONS') throw new Refusal('method_not_allowed', 'Method not allowed')
    setResponse(ctx, 204, undefined, undefined)
  }
}
