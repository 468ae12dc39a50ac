// Fills in a proxy's `path`, which says what to ask the upstream for.

import { exchangeOf } from '../http/exchange.js'
import type { Context } from '../http/context.js'
import type { PlannedRoute } from '../planned.js'

/** `{name}`, in any of the spellings that a route's path has. */
const PARAMETER = /(?<!\$)\{\*?([^{}?]+)\??\}/g

export function parametersOfTemplate(template: string): string[] {
  return [...template.matchAll(PARAMETER)].map(([, name]) => name!)
}

/** Gives the path and query to ask an upstream for, from the path as it came. */
export type Rewrite = (ctx: Context, path: string) => string

export function rewriting(template: string | undefined, route: PlannedRoute | undefined): Rewrite {
  if (template === undefined) return (ctx, path) => withQuery(path, ctx.querystring)
  const { ownPath, ownQuery } = partsOf(template)
  return (ctx, path) => {
    const { texts } = exchangeOf(ctx)
    const escaped = (name: string): string => encodeURIComponent((texts[name] ?? '').toWellFormed())
    const asSent = sentParams(route, path)
    const filled = ownPath.replace(PARAMETER, (_, name: string) => asSent.get(name) || escaped(name))
    const query = [ownQuery.replace(PARAMETER, (_, name: string) => escaped(name)), ctx.querystring]
    return withQuery(filled, query.filter((part) => part !== '').join('&'))
  }
}

/** Escapes what a URL cannot hold, and splits at the query. The `?` of `{name?}` starts none. */
function partsOf(template: string): { ownPath: string; ownQuery: string } {
  const encoded = template.replace(/\{[^{}]*\}|([^!-~]+)/g, (piece, text?: string) =>
    text ? encodeURI(text.toWellFormed()) : piece,
  )
  const [, ownPath = '', ownQuery = ''] = /^((?:\{[^{}]*\}|[^?])*)\??(.*)$/s.exec(encoded) ?? []
  return { ownPath, ownQuery }
}

/** Whole segments keep their escapes, so that `a%2Fb` stays one segment, and a wildcard keeps its closing slash. */
function sentParams(route: PlannedRoute | undefined, path: string): Map<string, string> {
  const parts = path.split('/').slice(1)
  const sent = new Map<string, string>()
  route?.segments.forEach((segment, at) => {
    if (segment.kind === 'param') sent.set(segment.name, parts[at] ?? '')
    if (segment.kind === 'wildcard') sent.set(segment.name, parts.slice(at).join('/'))
  })
  return sent
}

function withQuery(path: string, query: string): string {
  return query === '' ? path : `${path}?${query}`
}
