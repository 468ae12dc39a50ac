import type { Pacer } from '../manifest/pacer.js'
import type { Endpoint, Plan, PlannedRoute } from '../planned.js'
import { wildcardOf, withoutNames } from '../routing/path.js'
import { handlerNameOf } from '../targets/handler.js'
import { describeTarget, kindOf } from '../targets/index.js'

/** A route, or the fallback. */
export type Entry = Endpoint & Partial<PlannedRoute>

/** From each new entry to the old one that it continues. */
export type Pairs = Map<Entry, Entry>

export function entriesOf({ routes, fallback }: Plan): Entry[] {
  return fallback ? [...routes, fallback] : routes
}

/** The same for two entries that take the same requests. */
export function placeOf(entry: Entry): string {
  return `${entry.methods ?? entry.method} ${addressOf(entry)}`
}

/** Its host and path, without the names of parameters. */
export function addressOf({ host, path = '' }: Entry): string {
  return withoutNames(host ? host.pattern.replaceAll('${', '$(') + path : path)
}

/** Nothing for a target, such as a fixed response, that cannot be told from others by its description. */
export function destinationOf({ target, path }: Entry): string | undefined {
  const kind = kindOf(target)
  return kind.isDistinctive ? (kind.identify?.(target, path) ?? describeTarget(target)) : undefined
}

/** The handler, folder or page of a route, or its path on each upstream. */
export function placesBehind(entry: Entry): string[] {
  const destination = destinationOf(entry)
  if (destination === undefined) return []
  return kindOf(entry.target).placesOf?.(entry.target, entry.path) ?? [destination]
}

/** Which of `places` a route gives access to: its own or the nearest around it, and any that it serves below it. */
export function reachedBy(entry: Entry, places: ReadonlyMap<string, Entry[]>): string[] {
  const servesAllBelow = kindOf(entry.target).servesAllBelow?.(entry.target)
  if (servesAllBelow === undefined) return placesBehind(entry)
  return placesBehind(entry).flatMap((own) => {
    const isAround = (place: string): boolean =>
      own.startsWith(`${place}/`) &&
      places.get(place)!.some(({ segments }) => segments && wildcardOf(segments))
    // Of the places around it, the nearest has decided who got in.
    const nearest = places.has(own) ? [own] : [...places.keys()].filter(isAround).sort().slice(-1)
    return [
      ...nearest,
      ...[...places.keys()].filter((place) => servesAllBelow && place.startsWith(`${own}/`)),
    ]
  })
}

/**
 * The same for a route in two plans if a reload took it over without planning it again. Then only its middleware, and
 * the requests that its own nests, can differ.
 */
export function draftOf(entry: Entry): object {
  return entry.params ?? entry
}

const IDENTITIES: ((entry: Entry) => unknown)[] = [
  draftOf,
  placeOf,
  ({ method, name }) => name && `${method} ${name}`,
  (entry) => destinationOf(entry) && `${entry.method} ${destinationOf(entry)}`,
  ({ path, target }) => handlerNameOf(target) && `${path} ${handlerNameOf(target)}`,
]

/** By method and shape, and for a route that moved by its name or else its handler. */
export async function pairUp(before: Plan, after: Plan, pacer: Pacer): Promise<Pairs> {
  const pairs: Pairs = new Map()
  const unpaired = new Set(entriesOf(before))
  for (const identityOf of IDENTITIES) {
    if (unpaired.size === 0) break
    // Routes that share a handler cannot be told apart by it.
    const known = new Map<unknown, Entry | undefined>()
    for (const entry of unpaired) {
      if (pacer.due) await pacer.rest()
      const identity = identityOf(entry)
      known.set(identity, known.has(identity) ? undefined : entry)
    }
    for (const entry of entriesOf(after)) {
      if (pacer.due) await pacer.rest()
      const identity = pairs.has(entry) ? undefined : identityOf(entry)
      const old = identity === undefined ? undefined : known.get(identity)
      if (old && unpaired.delete(old)) pairs.set(entry, old)
    }
  }
  return pairs
}

/** A parameter that was only renamed is the same parameter. */
export function withNamesOf({ params: old }: Entry, entry: Entry): Entry {
  const { params } = entry
  if (!params || params.length !== old?.length) return entry
  if (params.every(({ name }, at) => name === old[at]!.name)) return entry
  const oldNames = new Map(params.map(({ name }, at) => [name, old[at]!.name]))
  const renamed = params.map(({ name, binding, ...rest }) => {
    const scope = Object.entries(binding?.scope ?? {}).map(([column, param]) => [
      column,
      oldNames.get(param)!,
    ])
    return {
      ...rest,
      name: oldNames.get(name)!,
      binding: binding && { ...binding, scope: Object.fromEntries(scope) as Record<string, string> },
    }
  })
  return { ...entry, params: renamed }
}
