import type { Pacer } from '../manifest/pacer.js'
import { shapesOf, type Segment } from './path.js'
import type { PlannedRoute } from './plan.js'
import { ALL_METHODS, indexOf } from './route-index.js'

/** A request that one route used to answer, and that another answers now. */
export interface Takeover {
  from: PlannedRoute
  to: PlannedRoute
  /** Such as `GET /admin/export`. */
  example: string
}

/** A value that no literal is likely to be. */
const FILLER = '0x0'

/** Finds the URLs that `added` routes take from `guarded` ones, by asking the old and the new index. */
export async function findTakeovers(
  routes: Record<'before' | 'after' | 'added' | 'guarded', PlannedRoute[]>,
  pacer: Pacer,
): Promise<Takeover[]> {
  if (routes.added.length === 0 || routes.guarded.length === 0) return []
  const [before, after] = [await indexOf(routes.before, pacer), await indexOf(routes.after, pacer)]
  const exampleFor = (from: PlannedRoute, to: PlannedRoute): string | undefined => {
    for (const parts of shapesOf(to.segments).flatMap((one) =>
      shapesOf(from.segments).map((other) => commonPath(one, other)),
    )) {
      const method =
        parts &&
        ALL_METHODS.find(
          (it) => before.find(it, parts)?.value === from && after.find(it, parts)?.value === to,
        )
      if (method) return `${method} /${parts.map(encodeURIComponent).join('/')}`
    }
    return undefined
  }
  const takeovers: Takeover[] = []
  for (const to of routes.added) {
    if (pacer.due) await pacer.rest()
    for (const from of routes.guarded) {
      const example = differInLiteral(from.segments, to.segments) ? undefined : exampleFor(from, to)
      if (example) takeovers.push({ from, to, example })
    }
  }
  return takeovers
}

function differInLiteral(one: Segment[], other: Segment[]): boolean {
  return one.some(
    (a, at) => a.kind === 'literal' && other[at]?.kind === 'literal' && a.text !== other[at].text,
  )
}

/** A path that fits both shapes if any does. */
function commonPath(one: Segment[], other: Segment[]): string[] | undefined {
  const [short, long] = one.length <= other.length ? [one, other] : [other, one]
  if (short.length < long.length && short.at(-1)?.kind !== 'wildcard') return undefined
  const parts = long.map((segment, at) => commonText([segment, short[at] ?? segment]))
  // One segment more escapes any route with a plain parameter in that place.
  return short.at(-1)?.kind === 'wildcard' && long.at(-1)?.kind === 'wildcard' ? [...parts, FILLER] : parts
}

function commonText(segments: Segment[]): string {
  const literal = segments.find((it) => it.kind === 'literal')
  if (literal) return literal.text
  const mixed = segments.filter((it) => it.kind === 'mixed').map(({ texts }) => texts)
  const longest = (texts: string[]): string => texts.reduce((a, b) => (b.length > a.length ? b : a), '')
  return [
    longest(mixed.map((it) => it[0]!)),
    ...mixed.flatMap((it) => it.slice(1, -1)),
    longest(mixed.map((it) => it.at(-1)!)),
  ].join(FILLER)
}
