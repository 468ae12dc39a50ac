import type { Context } from './context.js'
import { exchangeOf } from './exchange.js'

export const CACHING_HEADERS = ['cache-control', 'expires', 'surrogate-control', 'cdn-cache-control']

/** Notes the caching headers that are set by now as meant for a success. */
export function noteCaching(ctx: Context): void {
  const set = CACHING_HEADERS.filter((name) => ctx.res.hasHeader(name))
  if (set.length > 0) exchangeOf(ctx).successCaching = set.map((name) => [name, ctx.res.getHeader(name)])
}

/** Takes those headers off an error. One that was set for the error itself stays. */
export function uncacheError(ctx: Context): void {
  const { res } = ctx
  const noted = exchangeOf(ctx).successCaching
  if (!noted) return
  for (const [name, value] of noted) {
    if (res.getHeader(name) === value && !String(value).includes('no-store')) res.removeHeader(name)
  }
  if (!res.hasHeader('cache-control')) res.setHeader('Cache-Control', 'no-store')
}
