import type { Pacer } from '../manifest/pacer.js'
import { bySpecificity, matchHost, paramNamesOfHost, shapeOfHost } from './host.js'
import { allowedBy, RouteIndex, type Match } from './route-index.js'
import type { Host, Route } from './route.js'

interface Hosted<T> {
  value: T
  host: Host
}

/** Finds a route among those of a literal host, then of hosts with parameters, and then of no host. */
export class HostIndex<T> {
  hasHosts = false
  readonly #anyHost = new RouteIndex<T>()
  readonly #literal = new Map<string, RouteIndex<Hosted<T>>>()
  /** The most specific first. */
  readonly #patterns: { host: Host; shape: string; index: RouteIndex<Hosted<T>> }[] = []

  add(route: Route, value: T): void {
    const { method, segments, host } = route
    if (!host) return this.#anyHost.add(method, segments, value, route)
    this.hasHosts = true
    this.#indexFor(host).add(method, segments, { value, host }, route)
  }

  /** `name` is the request's host as `splitAuthority` gives it, or empty. */
  find(method: string, parts: string[], name: string): Match<T> | undefined {
    return (
      (this.hasHosts ? this.#findHosted(method, parts, name) : undefined) ?? this.#anyHost.find(method, parts)
    )
  }

  allowed(parts: string[], name: string): string[] {
    return allowedBy((method) => this.find(method, parts, name))
  }

  #findHosted(method: string, parts: string[], name: string): Match<T> | undefined {
    let found = this.#literal.get(name)?.find(method, parts)
    for (const { host, index } of this.#patterns) {
      if (found) break
      if (matchHost(host, name)) found = index.find(method, parts)
    }
    return (
      found && { value: found.value.value, params: { ...matchHost(found.value.host, name), ...found.params } }
    )
  }

  #indexFor(host: Host): RouteIndex<Hosted<T>> {
    const shape = shapeOfHost(host)
    const known = this.#literal.get(shape) ?? this.#patterns.find((it) => it.shape === shape)?.index
    if (known) return known
    const index = new RouteIndex<Hosted<T>>()
    if (paramNamesOfHost(host).length === 0) this.#literal.set(shape, index)
    else {
      this.#patterns.push({ host, shape, index })
      this.#patterns.sort((a, b) => bySpecificity(a.host, b.host))
    }
    return index
  }
}

export async function indexOf<Indexed extends Route>(
  routes: readonly Indexed[],
  pacer: Pacer,
): Promise<HostIndex<Indexed>> {
  const index = new HostIndex<Indexed>()
  for (const route of routes) {
    if (pacer.due) await pacer.rest()
    index.add(route, route)
  }
  return index
}
