import { Router, type Layer, type MatchResult } from '@koa/router'
import type { PlannedRoute } from '../planned.js'
import { HostIndex } from '../routing/host-index.js'
import { ALL_METHODS, splitPath, type ParamTexts } from '../routing/route-index.js'
import type { Step } from './chain.js'
import { paramNamesOf, regexpOf, urlOf } from './layer.js'

/** A layer of @koa/router, with what Waybill knows of its route. */
export type RouteLayer<Data> = Layer & { route: PlannedRoute; data: Data }

/** `run` is the stack of the route's layer. */
interface Runnable {
  run: Step
}

/** A route in the index. Its data and its layer are made on first use, which spares a load most of the work. */
interface Slot<Data> {
  route: PlannedRoute
  prepare: (route: PlannedRoute) => Data
  layer: RouteLayer<Data> | undefined
}

const OPTIONS = { sensitive: true, exclusive: true }
const NO_PARAMS = Object.freeze({})

/** What `match` gives. Only the one layer that answers a request counts as matching its method. */
export class RouteMatch<Data extends Runnable> implements MatchResult {
  readonly pathAndMethod: RouteLayer<Data>[]
  readonly route: boolean
  /** The decoded text of each parameter. */
  readonly params: ParamTexts
  readonly #index: HostIndex<Slot<Data>>
  #path: RouteLayer<Data>[] | undefined = undefined

  constructor(
    index: HostIndex<Slot<Data>>,
    /** The decoded segments of the path. Absent if it cannot be read. */
    readonly parts: string[] | undefined,
    method: string,
    readonly host: string,
  ) {
    const found = parts && index.find(method, parts, host)
    this.pathAndMethod = found ? [layerIn(found.value)] : []
    this.route = found !== undefined
    this.params = found ? found.params : NO_PARAMS
    this.#index = index
  }

  /** The layers that take the path with any method. Few ask, so they are looked up only then. */
  get path(): RouteLayer<Data>[] {
    const { parts } = this
    const layerFor = (method: string): RouteLayer<Data>[] => {
      const found = parts && this.#index.find(method, parts, this.host)
      return found ? [layerIn(found.value)] : []
    }
    return (this.#path ??= [...new Set([...this.pathAndMethod, ...ALL_METHODS.flatMap(layerFor)])])
  }
}

/** An @koa/router whose layers are found through an index instead of one by one. */
export class IndexedRouter<Data extends Runnable> extends Router {
  readonly index = new HostIndex<Slot<Data>>()
  readonly #slots: Slot<Data>[] = []

  constructor() {
    super(OPTIONS)
    let stack: Layer[] | undefined
    Object.defineProperty(this, 'stack', {
      get: () => (stack ??= this.#slots.map(layerIn)),
      set: (layers: Layer[]) => (stack = layers),
    })
  }

  add(route: PlannedRoute, prepare: Slot<Data>['prepare']): void {
    const slot = { route, prepare, layer: undefined }
    this.#slots.push(slot)
    this.index.add(route, slot)
  }

  /** The library's own would have every layer made, and so would its `url`, which calls this. */
  override route(name: string): Layer | false {
    const slot = this.#slots.find(({ route }) => route.name === name)
    return slot ? layerIn(slot) : false
  }

  routeAt(method: string, parts: string[], host: string): PlannedRoute | undefined {
    return this.index.find(method, parts, host)?.value.route
  }

  override match(path: string, method: string, host = ''): RouteMatch<Data> {
    const upper = method === 'GET' || method === 'POST' ? method : method.toUpperCase()
    return new RouteMatch(this.index, splitPath(path), upper, host)
  }
}

function layerIn<Data extends Runnable>(slot: Slot<Data>): RouteLayer<Data> {
  return (slot.layer ??= newLayer(slot))
}

function newLayer<Data extends Runnable>({ route, prepare }: Slot<Data>): RouteLayer<Data> {
  const data = prepare(route)
  // The library exports no class for layers, and makes them only for a router.
  const maker = new Router(OPTIONS)
  const ofMethod = route.method === 'ANY' ? maker.methods.filter((it) => it !== 'HEAD') : [route.method]
  const options = { name: route.name, pathAsRegExp: true }
  const layer = maker.register(
    regexpOf(route),
    route.methods ?? ofMethod,
    data.run as never,
    options,
  ) as RouteLayer<Data>
  // The library reads braces in another way, so the layer is told what it would take from its path.
  layer.path = route.path
  layer.paramNames = paramNamesOf(route)
  layer.url = urlOfLayer
  layer.route = route
  layer.data = data
  return layer
}

function urlOfLayer(this: RouteLayer<unknown>, ...values: unknown[]): string {
  return urlOf(this.route, values)
}
