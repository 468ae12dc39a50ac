import { isDeepStrictEqual } from 'node:util'
import type { Context } from '../../http/context.js'
import { exchangeOf } from '../../http/exchange.js'
import { neverRefuses } from '../../middleware/index.js'
import type { MiddlewareUse, PlannedRoute } from '../../planned.js'
import { namesIn, type Segment } from '../../routing/path.js'
import type { ParamTexts } from '../../routing/route-index.js'

export const INDEX_FILE = 'index.html'

/** The names of one file, each as the steps from the folder to it. */
export interface FileNames {
  /** What the request asked for, once empty steps are dropped and `%2F` is a slash. */
  asked: string[]
  /** The same, with the `index.html` of a folder. */
  named: string[]
  /** With links followed, and in the letter case that the disk has. */
  real: string[]
}

/**
 * Whether a file belongs to another route than the one that was asked for it. Routes tell `/files//private/a`
 * from `/files/private/a`, and the disk does not, so the open route would hand out what the other guards.
 */
export function belongsElsewhere(
  ctx: Context,
  route: PlannedRoute,
  { asked, named, real }: FileNames,
): boolean {
  const { routing, texts } = exchangeOf(ctx)
  const prefix = route.segments.slice(0, -1).map((segment) => textOf(segment, texts))
  const otherAt = (method: string, steps: string[]): PlannedRoute | undefined => {
    const found = routing.router.routeAt(method, [...prefix, ...steps], routing.host)
    return found === route ? undefined : found
  }
  if (otherAt(ctx.method, asked)) return true

  // A route such as `/{page}` also fits the `index.html` of the folder itself, without being meant for it.
  const isHomePage = isDeepStrictEqual(real, [INDEX_FILE])
  const guards = (other: PlannedRoute | undefined): other is PlannedRoute =>
    other !== undefined && (!isHomePage || namesItsPlace(other, prefix.length)) && asksMore(other, route)
  return [...new Set([ctx.method, 'GET'])].some((method) => {
    const ofFolder = real.at(-1) === INDEX_FILE ? otherAt(method, real.slice(0, -1)) : undefined
    if (guards(ofFolder) && ofFolder.target.kind === 'static') return true
    return guards(otherAt(method, named)) || guards(otherAt(method, real))
  })
}

function textOf(segment: Segment, texts: ParamTexts): string {
  if (segment.kind === 'literal') return segment.text
  const values = namesIn(segment).map((name) => texts[name]!)
  return segment.kind === 'mixed'
    ? segment.texts.map((text, at) => text + (values[at] ?? '')).join('')
    : values[0]!
}

function namesItsPlace({ segments }: PlannedRoute, depth: number): boolean {
  return segments.slice(depth).some(({ kind }) => kind === 'literal' || kind === 'mixed')
}

function asksMore(other: PlannedRoute, route: PlannedRoute): boolean {
  const isAsked = (asked: MiddlewareUse): boolean =>
    neverRefuses(asked) ||
    route.middleware.some((use) => use.name === asked.name && isDeepStrictEqual(use.options, asked.options))
  // A handler may decide for itself who gets the file.
  const hasOwnChecks =
    ['handler', 'proxy'].includes(other.target.kind) ||
    (other.request !== undefined && other.request !== route.request)
  const isAuthorizedAlike = other.authorize.every((it) => route.authorize.includes(it))
  return hasOwnChecks || !isAuthorizedAlike || !other.middleware.every(isAsked)
}
