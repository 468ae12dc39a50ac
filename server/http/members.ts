import type Koa from 'koa'
import { FrameworkError } from '../errors.js'
import type { Logger } from '../log/logger.js'
import { withFields, wrapLogger } from '../log/wrapping.js'
import type { Variables } from '../manifest/environment.js'
import { hereOf, urlBuilderOf } from './addresses.js'
import { readBody } from './body/read.js'
import type { Context } from './context.js'
import { exchangeOf, type Exchange, type ReleaseView, type Routing } from './exchange.js'
import { requestIdOf } from './request-id.js'
import { abortingOf } from './signal.js'

type Getters = Record<string, (ctx: Context) => unknown>

/** Getters, so that a handler can take a function out of the context: `({ route }) => route('home')`. */
const OWN: Getters = {
  param: (ctx) => (name: string) => {
    const { texts } = exchangeOf(ctx)
    if (!Object.hasOwn(texts, name)) throw FrameworkError.param(name)
    return texts[name]
  },
  valid: (ctx) => (exchangeOf(ctx).valid ??= { body: {}, query: {}, headers: {} }),
  readBody: (ctx) => async () => {
    await readBody(ctx)
    return ctx.request.body
  },
  db: (ctx) => exchangeOf(ctx).view.database.knex,
  models: (ctx) => exchangeOf(ctx).view.models,
  isInertia: (ctx) => ctx.get('X-Inertia').toLowerCase() === 'true',
  inertiaVersion: (ctx) => ctx.get('X-Inertia-Version') || undefined,
  route: urlBuilderOf,
  resolve: (ctx) => exchangeOf(ctx).view.resolve,
  router: (ctx) => routingOf(ctx)?.router,
  routerName: (ctx) => routingOf(ctx)?.layer?.name,
  _matchedRouteName: (ctx) => routingOf(ctx)?.layer?.name,
  _matchedRoute: (ctx) => routingOf(ctx)?.layer?.path,
}

function signedUrlBuilderOf(ctx: Context): ReleaseView['signedRoute'] {
  return (name, params, options) => exchangeOf(ctx).view.signedRoute(name, params, options, hereOf(ctx))
}

/** Nothing yet for middleware that runs around Waybill's routes. */
function routingOf(ctx: Context): Routing | undefined {
  return (exchangeOf(ctx) as Exchange | undefined)?.routing
}

/** The rest of what @koa/router sets. */
const OF_ROUTER: Getters = {
  matched: (ctx) => routingOf(ctx)?.match.path,
  routeMatched: (ctx) => routingOf(ctx)?.match.route,
  routerPath: (ctx) => ctx._matchedRoute,
  captures: (ctx) => routingOf(ctx)?.match.pathAndMethod[0]?.captures(ctx.path),
}

/** Middleware may replace a member, as it may any of Koa's. */
function membersOf(getters: Getters): PropertyDescriptorMap {
  const entries = Object.entries(getters).map(([name, getter]): [string, PropertyDescriptor] => [
    name,
    {
      configurable: true,
      get(this: Context) {
        return getter(this)
      },
      set(this: Context, value: unknown) {
        Object.defineProperty(this, name, { value, configurable: true, writable: true, enumerable: true })
      },
    },
  ])
  return Object.fromEntries(entries)
}

const ownMembers = membersOf(OWN)
const requestMembers = membersOf({ params: (request) => (request as unknown as Koa.Request).ctx.params })

/** Gives a function that adds Waybill's members to the prototypes of an app, or to one context and its request. */
export function memberAdder(logger: Logger, env: Variables): (context: object, request: object) => void {
  const commonMembers = membersOf({
    ...OF_ROUTER,
    log: (ctx) => wrapLogger(logger, (call) => withFields(call, { requestId: requestIdOf(ctx) })),
    env: () => env,
    auth: (ctx) => (exchangeOf(ctx) as Exchange | undefined)?.view.accounts.authFor(ctx),
    paginate: (ctx) => (exchangeOf(ctx) as Exchange | undefined)?.view.paginate.bind(undefined, ctx),
    rateLimit: (ctx) => (exchangeOf(ctx) as Exchange | undefined)?.view.rateLimit,
    signedRoute: (ctx) => (exchangeOf(ctx) as Exchange | undefined) && signedUrlBuilderOf(ctx),
    signal: (ctx) => (exchangeOf(ctx) as Exchange | undefined) && abortingOf(ctx).signal,
  })
  return (context, request) => {
    Object.defineProperties(context, ownMembers)
    // Other middleware uses these names too. In an app that mounts Waybill, what is there stays.
    for (const [name, member] of Object.entries(commonMembers)) {
      if (!(name in context)) Object.defineProperty(context, name, member)
    }
    if (!('params' in request)) Object.defineProperties(request, requestMembers)
  }
}
