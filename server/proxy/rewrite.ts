// Fills in a proxy's `path`, which says what to ask the upstream for.

import { unescape } from 'node:querystring'
import { exchangeOf } from '../http/exchange.js'
import type { Context } from '../http/context.js'
import type { PlannedRoute } from '../planned.js'

/** `{name}`, in any of the spellings that a route's path has. */
const PARAMETER = /(?<!\$)\{\*?([^{}?]+)\??\}/g

export function parametersOfTemplate(template: string): string[] {
  return [...template.matchAll(PARAMETER)].map(([, name]) => name!)
}

export function queryKeysOfTemplate(template = ''): string[] {
  const pairs = partsOf(template).ownQuery.split('&')
  return pairs.filter((pair) => pair !== '').map((pair) => pair.split('=', 1)[0]!)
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
    const own = ownQuery.replace(PARAMETER, (_, name: string) => escaped(name))
    const query = [own, withoutKeysOf(own, ctx.querystring)]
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

/** The client's query without the keys that the route sets, in any spelling that an upstream may take for one of them. */
function withoutKeysOf(own: string, query: string): string {
  if (own === '' || query === '') return query
  const ownKeys = own
    .split('&')
    .map(stepsOfKey)
    .filter((steps) => steps.length > 0)
  const isOwn = (pair: string): boolean => {
    const steps = stepsOfKey(pair)
    return steps.length > 0 && ownKeys.some((key) => overlap(key, steps))
  }
  // Some servers split at a semicolon too.
  const harmless = (pair: string): string =>
    pair.split(';').some(isOwn) ? pair.replaceAll(';', '%3B') : pair
  return query
    .split('&')
    .filter((pair) => !isOwn(pair))
    .map(harmless)
    .join('&')
}

/** `A[b][]` gives `a` and `b`. PHP ends a key at a NUL. */
function stepsOfKey(pair: string): string[] {
  const key = unescape(pair.split('=', 1)[0]!.replaceAll('+', ' ')).split('\0', 1)[0]!
  return key
    .toLowerCase()
    .split(/[[\]]/)
    .map((step) => step.trim())
    .filter((step) => step !== '')
}

/** One is the other or lies inside it. PHP also reads a dot, a space and a lone bracket as an underscore. */
function overlap(one: string[], other: string[]): boolean {
  const flat = (steps: string[]): string => steps.join('_').replace(/[ .]/g, '_')
  return one.every((step, at) => at >= other.length || step === other[at]) || flat(one) === flat(other)
}

function withQuery(path: string, query: string): string {
  return query === '' ? path : `${path}?${query}`
}
