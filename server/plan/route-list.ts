import type { RouteEntry } from '../../schemas/routes.js'
import { cite, type Report, type Source } from '../diagnostics/report.js'
import { MAX_ROUTES, TOO_MANY_ROUTES } from '../manifest/limits.js'
import type { Located } from '../manifest/located.js'
import type { Manifests } from '../manifest/manifests.js'
import type { Pacer } from '../manifest/pacer.js'
import type { MiddlewareUse, Plan, PlannedRequest } from '../planned.js'
import type { PlanMemos } from './memo.js'
import type { MiddlewarePlanner } from './middleware.js'
import type { RouteDraft } from './route.js'
import type { Scope } from './scope.js'

/** Where in the tree of groups and includes an entry stands. */
export interface Nesting {
  scope: Scope
  namePrefix: string
  middleware: MiddlewareUse[]
  /** The enclosing groups as they were parsed, from which `scope` follows. */
  groups: unknown[]
  depth: number
  /** The files that led here, outermost first. */
  files: string[]
}

export interface Planning {
  plan: Plan
  manifests: Manifests
  middleware: MiddlewarePlanner
  requestOf: (node: Located | undefined) => PlannedRequest | undefined
  memos: PlanMemos
  report: Report
  pacer: Pacer
}

/** Does for each route what involves the others: declares its middleware, takes its name, and adds it to the plan. */
export class RouteList {
  /** Every route name, also those of routes that have a mistake. */
  readonly names = new Map<string, Source>()
  /** A limit was passed, and nothing more is worth reading. */
  stopped = false

  constructor(private readonly planning: Planning) {}

  /** The middleware inside a group, resource or route. `owner` tells it from the others. */
  chainInside(node: Located, inherited: MiddlewareUse[], owner: string): MiddlewareUse[] {
    const entry = node as Located<Pick<RouteEntry, 'middleware' | 'without'>>
    const planner = this.planning.middleware
    const listed = entry.get('middleware')
    return planner.extend(inherited, listed ? planner.declare(listed, owner) : [], entry.get('without'))
  }

  add(routes: RouteDraft['routes'], middleware: MiddlewareUse[]): void {
    const { plan } = this.planning
    plan.partial ||= routes === undefined
    for (const route of routes ?? []) {
      if (plan.routes.length === MAX_ROUTES) return this.stop('LIMIT_ROUTES', route.source, TOO_MANY_ROUTES)
      plan.routes.push({ ...route, middleware })
    }
  }

  name(prefix: string, own: { value: string; source: Source } | undefined): string | undefined {
    if (!own) return undefined
    const { value, source } = own
    const name = prefix + value
    const first = this.names.get(name)
    if (first) {
      const message = `the route name \`${name}\` is already used at ${cite(first)}`
      this.planning.report.error('DUPLICATE_NAME', source, message)
    } else {
      this.names.set(name, source)
    }
    return name
  }

  stop(code: string, source: Source, message: string): void {
    this.planning.report.error(code, source, message)
    this.stopped = this.planning.plan.partial = true
  }
}
