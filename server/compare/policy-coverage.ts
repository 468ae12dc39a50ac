// Which routes a policy covers, and which ones its exceptions name.

import { hasPlaceholder } from '../manifest/environment.js'
import type { Exception, PlannedRoute, Policy } from '../planned.js'
import { shapeOfHost } from '../routing/host.js'
import { hostsOverlap, reachesBelow } from '../routing/overlap.js'
import { withoutNames } from '../routing/path.js'
import { takesMethod, type Host } from '../routing/route.js'

/** A route counts even where a more specific one takes those URLs today: that one may be removed tomorrow. */
export function covers({ methods, hosts, under }: Policy, route: PlannedRoute): boolean {
  if (methods && !methods.some((method) => takesMethod(route, method))) return false
  return reachesBelow(route.segments, under) && (!hosts || hosts.some((host) => mayMeet(host, route.host)))
}

/** A variable may hold any name. */
function mayMeet(host: Host, other: Host | undefined): boolean {
  return hostsOverlap(host, other) || hasPlaceholder(host.pattern + other!.pattern)
}

/** Routes by their names, and by their paths without the names of parameters. */
type Places = ReadonlyMap<string, PlannedRoute[]>

export function placesOf(routes: PlannedRoute[]): Places {
  const places = new Map<string, PlannedRoute[]>()
  const add = (key: string, route: PlannedRoute): void => {
    const known = places.get(key)
    if (known) known.push(route)
    else places.set(key, [route])
  }
  for (const route of routes) {
    add(withoutNames(route.path), route)
    if (route.name) add(`named ${route.name}`, route)
  }
  return places
}

export function routesNamedBy({ name, method, path, host }: Exception, places: Places): PlannedRoute[] {
  const routes = places.get(path ?? `named ${name}`) ?? []
  return routes.filter(
    (route) =>
      (method ?? route.method) === route.method && (host === undefined || host === shapeOfHost(route.host)),
  )
}
