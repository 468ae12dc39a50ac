// Where a request came to, and the URLs that lead back there.

import type { IncomingMessage } from 'node:http'
import { splitAuthority } from '../routing/host.js'
import type { Here, UrlBuilder } from '../routing/url.js'
import type { Context, Middleware } from './context.js'
import { exchangeOf } from './exchange.js'

/** The host that was asked for, as it was sent. A target such as `http://a/b` overrides `Host`, as RFC 9112 has it. */
export function authorityOf({ headers, url = '/' }: IncomingMessage, trustsProxy: boolean): string {
  const forwarded = trustsProxy && (headers['x-forwarded-host'] as string | undefined)
  if (forwarded) return forwarded.split(',', 1)[0]!.trim()
  const inTarget = url.startsWith('/') ? undefined : /^https?:\/\/([^/?#]*)/i.exec(url)?.[1]
  return inTarget ?? headers.host ?? (headers[':authority'] as string | undefined) ?? ''
}

/** Empty for a malformed one, which no route's host takes. */
export function hostNameOf(req: IncomingMessage, trustsProxy: boolean): string {
  return splitAuthority(authorityOf(req, trustsProxy))?.name ?? ''
}

/** Nothing in an app whose routes have no hosts, where every URL is a path. */
export function hereOf(ctx: Context): Here | undefined {
  if (!exchangeOf(ctx).view.hasHosts) return undefined
  const { name = '', port = '' } = splitAuthority(authorityOf(ctx.req, ctx.app.proxy)) ?? {}
  return { protocol: ctx.secure ? 'https' : 'http', name, port }
}

/** `ctx.route`. */
export function urlBuilderOf(ctx: Context): UrlBuilder {
  const { route, hasHosts } = exchangeOf(ctx).view
  return hasHosts ? (name, params, query) => route(name, params, query, hereOf(ctx)) : route
}

/** The path and query that were asked for, in a form that no client reads as another host. */
export function ownUrl(ctx: Context): string {
  return exchangeOf(ctx).view.basePath + ctx.originalUrl.replace(/^(https?:\/\/[^/?]*)?[/\\]*/i, '/')
}

/** `//host` and `/\host` are none, since a browser takes them for another site. */
export function isPath(url: string): boolean {
  return /^\/(?![/\\])/.test(url)
}

/** Whether a URL starts with a prefix that ends where a segment does: `/shop?a` has `/shop`, and `/shopping` has not. */
export function hasPrefix(url: string, prefix: string): boolean {
  return url.startsWith(prefix) && /^([/?#]|$)/.test(url.slice(prefix.length))
}

/** Gives the base path to a `Location` that lacks it. One from `ctx.route` has it already. */
export function locatingUnder(basePath: string): Middleware {
  return async (ctx, next) => {
    try {
      await next()
    } finally {
      const location = ctx.res.getHeader('location')
      if (typeof location === 'string' && isPath(location) && !hasPrefix(location, basePath)) {
        ctx.set('Location', basePath + location)
      }
    }
  }
}
