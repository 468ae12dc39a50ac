import { Pacer } from '../manifest/pacer.js'
import type { PlannedRoute } from '../planned.js'
import type { Observation } from '../process/local-server.js'
import type { Reloaded } from '../reload/events.js'
import { takesMethod } from '../routing/route.js'
import { Series, SLOT_MS, slotAt, SLOTS, type Tally } from './series.js'

const MARKS_KEPT = 100

/** The moment at which a release went live. */
interface Mark {
  at: number
  hash: string
  origin: Reloaded['origin']
}

export interface Chart {
  /** When the first slot began, in Unix milliseconds. */
  from: number
  slotMs: number
  slots: Tally[]
  total: Tally
  marks: Mark[]
}

interface Counted {
  route: PlannedRoute
  series: Series
}

/** Recent requests by route. Only the live release's routes are kept, so no client can make it grow. */
export class Traffic {
  readonly all = new Series()
  readonly unmatched = new Series()
  /** By host and path. */
  #places = new Map<string, Counted[]>()
  readonly #marks: Mark[] = []

  observe([method, path, status, seconds, host]: Observation): void {
    const slot = slotAt(Date.now())
    const series = path === 'unmatched' ? this.unmatched : this.#taking(method, placeOf(host, path))
    series?.add(slot, status, seconds * 1000)
    this.all.add(slot, status, seconds * 1000)
  }

  /** A route keeps its numbers for as long as releases have its method, host and path. */
  async follow({ release, origin }: Reloaded): Promise<void> {
    const mark = { at: release.loadedAt.getTime(), hash: release.hash, origin }
    this.#marks.push(mark)
    if (this.#marks.length > MARKS_KEPT) this.#marks.shift()

    const pacer = new Pacer()
    const places = new Map<string, Counted[]>()
    for (const route of release.plan.routes) {
      if (pacer.due) await pacer.rest()
      const place = placeOf(route.host?.pattern, route.path)
      const counted = { route, series: this.of(route) ?? new Series() }
      if (!places.get(place)?.push(counted)) places.set(place, [counted])
    }
    const isStillLive = this.#marks.at(-1) === mark
    if (isStillLive) this.#places = places
  }

  of({ method, methods, host, path }: PlannedRoute): Series | undefined {
    const isSame = ({ route }: Counted): boolean =>
      route.method === method && route.methods?.join() === methods?.join()
    return this.#places.get(placeOf(host?.pattern, path))?.find(isSame)?.series
  }

  chart(series: Series): Chart {
    const now = slotAt(Date.now())
    const from = (now - SLOTS + 1) * SLOT_MS
    const marks = this.#marks.filter(({ at }) => at >= from)
    return { from, slotMs: SLOT_MS, slots: series.tallies(now), total: series.tally(now), marks }
  }

  /** As in routing, the request's own method comes first, then GET for a HEAD, and then `any`. */
  #taking(method: string, place: string): Series | undefined {
    let found: Counted | undefined
    for (const counted of this.#places.get(place) ?? []) {
      const { route } = counted
      if (route.method === method) return counted.series
      if (takesMethod(route, method) && (!found || route.method === 'GET')) found = counted
    }
    return found?.series
  }
}

function placeOf(host: string | undefined, path: string): string {
  return host ? host + path : path
}
