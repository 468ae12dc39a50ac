import type { IncomingMessage } from 'node:http'
import type { Layer } from '@koa/router'
import { notFound, Refusal } from '../errors.js'
import { traceRoute } from '../log/tracing.js'
import type { Endpoint, PlannedRoute } from '../planned.js'
import { hostNameOf } from './addresses.js'
import { recordBody } from './body/unread.js'
import { around, sequence, type NamedMiddleware, type Stage, type Step } from './chain.js'
import type { Context, Middleware } from './context.js'
import { fillDefaults } from './defaults.js'
import { EXCHANGE, Exchange, exchangeOf, type ReleaseView, type Routing } from './exchange.js'
import { pathOf, replaceUnreadableTarget } from './request-target.js'
import { setResponse } from './response.js'
import { IndexedRouter, type RouteLayer, type RouteMatch } from './router.js'

export interface Chain {
  globals: readonly NamedMiddleware[]
  own: readonly NamedMiddleware[]
  /** The `cors` among `own`, for the route's preflight. Absent where the whole chain has none. */
  cors?: readonly NamedMiddleware[]
  stages: (Stage | undefined)[]
  bodyLimit?: number
  /** Fixed members of `ctx.params`. */
  defaults?: Record<string, unknown>
  /** Set where the target passes the request on to another server. */
  relay?: Endpoint
}

/** A chain made ready to run: that of a route, of the fallback, or of one of the standard misses. */
interface ReadyChain {
  /** Global middleware may still change the path, so it runs apart from the rest. */
  globals: readonly NamedMiddleware[]
  /** The global middleware, around whatever chain is chosen after it. Absent when there is none. */
  entrance: Step | undefined
  /** What runs inside the global middleware. For a route it is also the stack of its layer. */
  run: Step
  observed: boolean
  bodyLimit: number | undefined
  defaults: Chain['defaults']
  relay: Chain['relay']
  /** Answers a CORS preflight for this route. */
  preflight?: ReadyChain
}

interface Choice extends Routing {
  chain: ReadyChain
  layer: RouteLayer<ReadyChain> | undefined
  match: RouteMatch<ReadyChain>
  url: string | undefined
  method: string | undefined
}

type RoutedContext = Context & { [EXCHANGE]: Exchange }

/** Stands for a target that is no URL. No route matches it. */
const UNREADABLE_PATH = '/%'

/** Chooses the one route of a release that answers a request, and runs its chain. */
export class Dispatcher {
  readonly #router = new IndexedRouter<ReadyChain>()
  readonly #entrances = new Map<readonly NamedMiddleware[], Step>()
  readonly #malformed: ReadyChain
  readonly #otherMethod: ReadyChain
  #missing: ReadyChain

  constructor(
    readonly view: ReleaseView,
    globals: readonly NamedMiddleware[],
    /** Is asked at a route's first request. */
    private readonly chainOf: (route: PlannedRoute) => Chain,
    /** Runs the chain of a request that speaks Inertia or Precognition. */
    private readonly runProtocols: (ctx: Context, chain: Step) => Promise<void>,
  ) {
    const miss = (stage: Stage): ReadyChain => this.#compose({ globals, own: [], stages: [stage] })
    this.#otherMethod = miss(this.#answerOtherMethod)
    this.#missing = miss(() => {
      throw notFound()
    })
    this.#malformed = miss(() => {
      throw new Refusal('malformed_path', 'The path has a malformed percent escape or a NUL')
    })
  }

  addRoute(route: PlannedRoute): void {
    this.#router.add(route, this.#prepare)
  }

  setFallback(chain: Chain): void {
    this.#missing = this.#compose(chain)
  }

  /** Whether a route, as opposed to the fallback or a miss, would take the request. */
  matches(ctx: Context): boolean {
    return this.#choose(ctx).layer !== undefined
  }

  /** What would pass a GET on to another server, if anything would. */
  relayAt(path: string, host: string): Endpoint | undefined {
    const match = this.#router.match(path, 'GET', host)
    return (match.pathAndMethod[0]?.data ?? this.#missOf(match)).relay
  }

  /** Whether a request is a WebSocket handshake that would be passed on. */
  relaysSocket(req: IncomingMessage, trustsProxy: boolean): boolean {
    if (req.method !== 'GET' || req.headers.upgrade?.toLowerCase() !== 'websocket') return false
    const path = req.url!.replace(/^https?:\/\/[^/?#]*|[?#].*$/gis, '') || '/'
    return this.relayAt(path, hostNameOf(req, trustsProxy)) !== undefined
  }

  /** `observed` says that middleware outside Waybill will read the response. */
  dispatch(ctx: Context, observed: boolean): Promise<void> | undefined {
    const exchange = ((ctx as RoutedContext)[EXCHANGE] = new Exchange(this.view))
    const { chain } = this.#route(ctx as RoutedContext)
    exchange.observed = observed || chain.observed
    const enter = chain.entrance ?? runChosen
    const { headers } = ctx.req
    const isPlain = headers['x-inertia'] === undefined && headers.precognition === undefined
    // Behind a proxy, those protocols are the other server's to speak.
    return isPlain || chain.relay ? enter(ctx) : this.runProtocols(ctx, enter)
  }

  readonly #prepare = (route: PlannedRoute): ReadyChain => {
    const chain = this.chainOf(route)
    const ready = this.#compose(chain)
    if (chain.cors) {
      ready.preflight = this.#compose({ ...chain, own: chain.cors, stages: [this.#answerOtherMethod] })
    }
    return ready
  }

  #compose({ globals, own, stages, bodyLimit, defaults, relay }: Chain): ReadyChain {
    if (globals.length > 0 && !this.#entrances.has(globals)) {
      this.#entrances.set(globals, around(globals, this.#afterGlobals))
    }
    const run = around(own, sequence(stages))
    const observed = globals.length + own.length > 0
    return {
      globals,
      entrance: this.#entrances.get(globals),
      run,
      observed,
      bodyLimit,
      defaults,
      relay,
      preflight: undefined,
    }
  }

  /** Chooses a chain, and notes the choice for the context to show. */
  #route(ctx: RoutedContext): Choice {
    const choice = this.#choose(ctx)
    const { chain, layer, match } = choice
    const exchange = ctx[EXCHANGE]
    if (!match.parts) {
      replaceUnreadableTarget(ctx)
      choice.url = ctx.req.url
    }
    exchange.routing = choice
    exchange.bodyLimit = chain.bodyLimit
    ctx.params = exchange.texts = layer ? match.params : {}
    if (chain.defaults) fillDefaults(ctx, layer!.route, chain.defaults)
    if (chain.relay) recordBody(ctx)
    if (layer) traceRoute(ctx.req.method!, layer.path as string)
    return choice
  }

  #choose(ctx: Context): Choice {
    const { url, method = 'GET' } = ctx.req
    const path = pathOf(ctx) ?? UNREADABLE_PATH
    const router = this.#router
    const host = router.index.hasHosts ? hostNameOf(ctx.req, ctx.app.proxy) : ''
    const match = router.match(path, method, host)
    const layer = match.pathAndMethod[0]
    if (method === 'OPTIONS' && layer?.route.method !== 'OPTIONS') {
      const asked = ctx.get('Access-Control-Request-Method')
      const foreseen = asked ? router.match(path, asked, host) : undefined
      const target = foreseen?.pathAndMethod[0]
      if (target?.data.preflight) {
        return { router, chain: target.data.preflight, layer: target, match: foreseen!, url, method, host }
      }
    }
    return { router, chain: layer ? layer.data : this.#missOf(match), layer, match, url, method, host }
  }

  #missOf({ parts, path }: RouteMatch<ReadyChain>): ReadyChain {
    if (!parts) return this.#malformed
    return path.length > 0 ? this.#otherMethod : this.#missing
  }

  /** Global middleware such as koa-rewrite may have changed what was asked for. */
  readonly #afterGlobals: Step = (ctx) => {
    const { chain, url, method } = exchangeOf(ctx).routing as Choice
    if (url === ctx.req.url && method === ctx.req.method) return runChosen(ctx)
    const { globals } = this.#route(ctx as RoutedContext).chain
    const skipped = globals.filter((middleware) => !chain.globals.includes(middleware))
    return around(skipped, runChosen)(ctx)
  }

  readonly #answerOtherMethod: Stage = (ctx) => {
    const { match, host } = exchangeOf(ctx).routing as Choice
    ctx.set('Allow', this.#router.index.allowed(match.parts ?? [], host).join(', '))
    if (ctx.method !== 'OPTIONS') throw new Refusal('method_not_allowed', 'Method not allowed')
    setResponse(ctx, 204, undefined, undefined)
  }
}

function runChosen(ctx: Context): Promise<void> | undefined {
  const { chain, layer } = exchangeOf(ctx).routing as Choice
  const isUntouched = layer?.stack.length === 1 && layer.stack[0] === (chain.run as unknown)
  return isUntouched || layer?.data !== chain ? chain.run(ctx) : runStack(ctx, layer)
}

/** Tools that know @koa/router, and its own `param`, put middleware of theirs into a layer's stack. */
function runStack(ctx: Context, { stack }: Layer): Promise<void> | undefined {
  exchangeOf(ctx).observed = true
  const middleware = stack.map((run) => ({ name: run.name, run: run as unknown as Middleware }))
  return around(middleware, () => undefined)(ctx)
}
