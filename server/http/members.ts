import { readBody } from './body/read.js'
import type { Context } from './context.js'
import { FrameworkError } from '../errors.js'
import { exchangeOf } from './exchange.js'

/** Getters, so that a handler can take a function out of the context: `({ route }) => route('home')`. */
const getters: Record<string, (ctx: Context) => unknown> = {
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
  db: (ctx) => exchangeOf(ctx).site.database.knex,
  models: (ctx) => exchangeOf(ctx).site.models,
  isInertia: (ctx) => ctx.get('X-Inertia').toLowerCase() === 'true',
  inertiaVersion: (ctx) => ctx.get('X-Inertia-Version') || undefined,
  route: (ctx) => exchangeOf(ctx).site.route,
  resolve: (ctx) => exchangeOf(ctx).site.resolve,
}

/** Waybill's members of a context. Middleware may replace one, as it may any of Koa's. */
export const contextMembers: PropertyDescriptorMap = Object.fromEntries(
  Object.entries(getters).map(([name, getter]): [string, PropertyDescriptor] => [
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
  ]),
)
