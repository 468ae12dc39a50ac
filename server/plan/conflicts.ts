import { isDeepStrictEqual } from 'node:util'
import { cite, type Report } from '../diagnostics/report.js'
import type { Pacer } from '../manifest/pacer.js'
import type { PlannedRoute } from '../planned.js'
import { overlap } from '../routing/overlap.js'
import { rankOf, shapesOf, type Segment } from '../routing/path.js'
import { methodKeysOf } from '../routing/route-index.js'
import { labelOf } from '../routing/route.js'

interface Claim {
  route: PlannedRoute
  /** The labels of its host, and then one shape of its path. */
  shape: Segment[]
}

interface Conflict {
  own: Claim
  /** The claim that was there first. */
  rival: Claim
}

/** Reports routes between which no rule could choose. */
export async function checkConflicts(routes: PlannedRoute[], report: Report, pacer: Pacer): Promise<void> {
  const claims = new Claims()
  for (const route of withLookalikes(routes)) {
    if (pacer.due) await pacer.rest()
    const conflict = claims.add(route)
    if (conflict) reportConflict(conflict, report)
  }
}

/** Only routes with the same method and the same literal segments can conflict, and most have no such fellow. */
function withLookalikes(routes: PlannedRoute[]): PlannedRoute[] {
  const hashes = routes.map(hashOfLiterals)
  const counts = new Map<number, number>()
  for (const hash of hashes) counts.set(hash, (counts.get(hash) ?? 0) + 1)
  return routes.filter((_, at) => counts.get(hashes[at]!)! > 1)
}

function hashOfLiterals({ method, segments }: PlannedRoute): number {
  let hash = hashOfText(method, 0)
  for (const segment of segments) {
    if (segment.kind === 'literal') hash = hashOfText(segment.text, hash)
  }
  return hash
}

/** Of 30 bits, which V8 keeps without allocating. */
function hashOfText(text: string, seed: number): number {
  let hash = seed
  for (let at = 0; at < text.length; at++) hash = (Math.imul(hash, 31) + text.charCodeAt(at)) & 0x3fffffff
  return hash
}

/** The places that routes have taken so far. */
class Claims {
  /** Those under one key differ at most in the texts of their mixed segments. */
  readonly #byKey = new Map<string, Claim[]>()

  /** Takes each place of a route that is free, and tells of the first that is not. */
  add(route: PlannedRoute): Conflict | undefined {
    const labels = route.host?.labels
    let conflict: Conflict | undefined
    for (const path of shapesOf(route.segments)) {
      const own = { route, shape: labels ? [...labels, ...path] : path }
      for (const method of methodKeysOf(route.method, route.methods)) {
        const rival = this.#take(keyOf(method, labels?.length ?? 0, own.shape), own)
        if (rival) conflict ??= { own, rival }
      }
    }
    return conflict
  }

  #take(key: string, own: Claim): Claim | undefined {
    const equals = this.#byKey.get(key)
    if (!equals) {
      this.#byKey.set(key, [own])
      return undefined
    }
    const rival = equals.find(({ shape }) => own.shape.every((segment, at) => overlap(segment, shape[at]!)))
    if (!rival) equals.push(own)
    return rival
  }
}

/** No literal holds a control character, so those can part the segments and mark a rank. */
function keyOf(method: string, hostLabels: number, shape: Segment[]): string {
  let key = method + hostLabels
  for (const segment of shape) {
    key += segment.kind === 'literal' ? `\n${segment.text}` : `\t${rankOf(segment)}`
  }
  return key
}

function reportConflict({ own, rival }: Conflict, report: Report): void {
  const { route } = own
  const other = `${rival.route.host?.pattern ?? ''}${rival.route.path} at ${cite(rival.route.source)}`
  if (isDeepStrictEqual(own.shape.map(textsOf), rival.shape.map(textsOf))) {
    report.error('DUPLICATE_ROUTE', route.source, `${labelOf(route)} duplicates ${other}`)
  } else {
    const message = `${labelOf(route)} ties with ${other}: some URLs fit both equally well`
    report.error('AMBIGUOUS_ROUTE', route.source, message)
  }
}

function textsOf(segment: Segment): string[] {
  return segment.kind === 'mixed' ? segment.texts : []
}
