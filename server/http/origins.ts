// A browser sends cookies along with a form that another origin's page submits. This tells such a request apart.

import { Refusal } from '../errors.js'
import type { Context } from './context.js'
import { exchangeOf } from './exchange.js'
import { isUpgrade } from './upgrades.js'

export const SAFE_METHODS = ['GET', 'HEAD', 'OPTIONS']

export const FORGERY_REFUSAL = {
  status: 419,
  description: 'A page of another origin sent it',
  sparesMethods: SAFE_METHODS,
}

/** Whether the request may change something, and comes from an origin that the route does not trust with cookies. */
export function isForged(ctx: Context): boolean {
  const isUnsafe = !SAFE_METHODS.includes(ctx.method) || isUpgrade(ctx.req)
  return isUnsafe && isFromElsewhere(ctx) && !isTrusted(ctx)
}

export function forgery(): Refusal {
  return new Refusal('csrf_mismatch', 'A page of another origin cannot make this request')
}

function isFromElsewhere(ctx: Context): boolean {
  const site = ctx.get('Sec-Fetch-Site').toLowerCase()
  if (site) return site !== 'same-origin' && site !== 'none'
  // A request with neither header is not from a browser's page.
  if (!ctx.get('Origin')) return false
  const origin = URL.parse(ctx.get('Origin'))
  if (!origin || (ctx.secure && origin.protocol !== 'https:')) return true
  // Behind a proxy that ends TLS, the request's own scheme may be unknown.
  return origin.host !== URL.parse(`${origin.protocol}//${ctx.host}`)?.host
}

function isTrusted(ctx: Context): boolean {
  const origin = ctx.get('Origin')
  if (!origin) return false
  const { view, routing } = exchangeOf(ctx)
  // The app's own `cors` can be known only by what it has answered.
  const isAllowed =
    ctx.response.get('Access-Control-Allow-Origin') === origin &&
    ctx.response.get('Access-Control-Allow-Credentials') === 'true'
  return isAllowed || view.trustsOrigin(routing.layer?.route, origin)
}
