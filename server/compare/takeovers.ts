import type { Pacer } from '../manifest/pacer.js'
import type { Plan } from '../planned.js'
import { indexOf } from '../routing/host-index.js'
import { commonPaths } from '../routing/overlap.js'
import { shapesOf, type Segment } from '../routing/path.js'
import { ALL_METHODS } from '../routing/route-index.js'
import { draftOf, entriesOf, placeOf, type Entry, type Pairs } from './pairing.js'

/** A request that one route used to answer, and that another answers now. */
export interface Takeover {
  from: Entry
  to: Entry
  /** Such as `GET /admin/export`. */
  example: string
}

/** The first reads well in an example. The second is text that no path can spell out. */
const FILLERS = ['0x0', '\u0001']

/** The fallback competes like a route for every path. */
const EVERY_PATH: Segment[] = [{ kind: 'wildcard', name: 'path', optional: true }]

/** Finds the URLs that new routes take from old ones, and those that fall from a removed route to another. */
export async function findTakeovers(
  before: Plan,
  after: Plan,
  pairs: Pairs,
  pacer: Pacer,
): Promise<Takeover[]> {
  const stayed = new Set<Entry>()
  for (const [entry, old] of pairs) {
    if (pacer.due) await pacer.rest()
    if (isUnmoved(old, entry)) stayed.add(entry).add(old)
  }
  const arrived = after.routes.filter((route) => !stayed.has(route))
  const left = before.routes.filter((route) => !stayed.has(route))
  if (arrived.length === 0 && left.length === 0) return []

  const [answeredBefore, answersNow] = [await finderOf(before, pacer), await finderOf(after, pacer)]
  const takeovers: Takeover[] = []
  const examine = (from: Entry, to: Entry): void => {
    for (const [host, parts] of urlsOfBoth(from, to)) {
      const method = ALL_METHODS.find(
        (it) => answeredBefore(it, parts, host) === from && answersNow(it, parts, host) === to,
      )
      if (!method) continue
      takeovers.push({ from, to, example: `${method} ${host}/${parts.map(encodeURIComponent).join('/')}` })
      return
    }
  }
  // An old fallback is no rival: every new route takes its URLs from there.
  const oldRoutes = await Rivals.of(arrived.length > 0 ? before.routes : [], pacer)
  for (const to of arrived) {
    if (pacer.due) await pacer.rest()
    for (const from of oldRoutes.rivalsOf(to)) examine(from, to)
  }
  const isHeir = (entry: Entry): boolean => stayed.has(entry) || entry === after.fallback
  const heirs = await Rivals.of(left.length > 0 ? entriesOf(after).filter(isHeir) : [], pacer)
  for (const from of left) {
    if (pacer.due) await pacer.rest()
    for (const to of heirs.rivalsOf(from)) examine(from, to)
  }
  return takeovers
}

function isUnmoved(old: Entry, entry: Entry): boolean {
  if (draftOf(old) === draftOf(entry)) return true
  return entry.isEager === old.isEager && placeOf(entry) === placeOf(old)
}

type Finder = (method: string, parts: string[], host: string) => Entry | undefined

async function finderOf({ routes, fallback }: Plan, pacer: Pacer): Promise<Finder> {
  const index = await indexOf(routes, pacer)
  return (method, parts, host) => {
    const route = index.find(method, parts, host)?.value
    // A path that some other method has is a 405.
    return route ?? (fallback && index.allowed(parts, host).length === 0 ? fallback : undefined)
  }
}

/** Where neither has a host, the name is empty, which no other route's host takes. */
function* urlsOfBoth(one: Entry, other: Entry): Generator<[host: string, parts: string[]]> {
  // An entry without a host takes that of the other too.
  const labels = (one.host ?? other.host)?.labels ?? []
  const otherLabels = other.host?.labels ?? labels
  for (const filler of FILLERS) {
    const [host] = commonPaths(labels, otherLabels, filler)
    if (!host) continue
    for (const shape of shapesOf(other.segments ?? EVERY_PATH)) {
      for (const rival of shapesOf(one.segments ?? EVERY_PATH)) {
        for (const parts of commonPaths(shape, rival, filler)) yield [host.join('.'), parts]
      }
    }
  }
}

/** Entries in a tree of their literal segments, so that each is held against the few that it may overlap. */
class Rivals {
  readonly #literals = new Map<string, Rivals>()
  #variable: Rivals | undefined
  /** Those whose path ends here, and those that take all below. */
  readonly #ending: Entry[] = []
  readonly #open: Entry[] = []

  static async of(entries: Entry[], pacer: Pacer): Promise<Rivals> {
    const root = new Rivals()
    for (const entry of entries) {
      if (pacer.due) await pacer.rest()
      for (const shape of shapesOf(entry.segments ?? EVERY_PATH)) root.#add(entry, shape)
    }
    return root
  }

  rivalsOf({ segments = EVERY_PATH }: Entry): Set<Entry> {
    return new Set(shapesOf(segments).flatMap((shape) => this.#find(shape)))
  }

  #add(entry: Entry, [segment, ...rest]: Segment[]): void {
    if (!segment) this.#ending.push(entry)
    else if (segment.kind === 'wildcard') this.#open.push(entry)
    else if (segment.kind !== 'literal') (this.#variable ??= new Rivals()).#add(entry, rest)
    else {
      if (!this.#literals.has(segment.text)) this.#literals.set(segment.text, new Rivals())
      this.#literals.get(segment.text)!.#add(entry, rest)
    }
  }

  #find(shape: Segment[]): Entry[] {
    const [segment, ...rest] = shape
    if (!segment) return this.#ending
    const literals = segment.kind === 'literal' ? [this.#literals.get(segment.text)] : this.#literals.values()
    const children = [...literals, this.#variable].filter((child) => child !== undefined)
    const below = (child: Rivals): Entry[] =>
      segment.kind === 'wildcard' ? child.#ending.concat(child.#find(shape)) : child.#find(rest)
    return this.#open.concat(children.flatMap(below))
  }
}
