import type { RouteEntry } from '../../schemas/routes.js'
import { cite, type Report, type Source } from '../diagnostics/report.js'
import { MAX_ROUTES } from '../manifest/limits.js'
import type { Located } from '../manifest/located.js'
import type { Manifests } from '../manifest/manifests.js'
import type { Pacer } from '../manifest/pacer.js'
import type { MiddlewarePlanner } from './middleware.js'
import { planParams, type DeclaredParams } from './params.js'
import { checkPath, formatPath, parsePath, PathError, type Segment } from './path.js'
import type { MiddlewareUse, Plan, PlannedRequest, PlannedRoute, Target } from './plan.js'

/** What the entries inside a group take from it. */
export interface Scope {
  segments: Segment[]
  namePrefix: string
  middleware: MiddlewareUse[]
  params: DeclaredParams
  depth: number
  /** The files that led here, outermost first. */
  files: string[]
}

export interface Planning {
  plan: Plan
  manifests: Manifests
  middleware: MiddlewarePlanner
  requestOf: (node: Located | undefined) => PlannedRequest | undefined
  report: Report
  pacer: Pacer
}

type OwnParts = Pick<PlannedRoute, 'method' | 'name' | 'summary' | 'request' | 'bodyLimit' | 'source'>

/** Joins each route to what it inherits, and adds it to the plan. */
export class RouteList {
  /** Every route name, also those of routes that have a mistake. */
  readonly names = new Map<string, Source>()
  /** A limit was passed, and nothing more is worth reading. */
  stopped = false

  constructor(private readonly planning: Planning) {}

  /** The scope inside a group, resource or route. */
  enter(node: Located, outer: Scope, segments: Segment[], kind: string): Scope {
    const entry = node as Located<Pick<RouteEntry, 'middleware' | 'without' | 'params'>>
    const planner = this.planning.middleware
    const listed = entry.get('middleware')
    const own = listed ? planner.declare(listed, `${kind} ${formatPath(segments)}`) : []
    const middleware = planner.extend(outer.middleware, own, entry.get('without'))
    const declared = entry.get('params')?.entries()
    return {
      ...outer,
      segments,
      middleware,
      params: declared ? new Map([...outer.params, ...declared]) : outer.params,
    }
  }

  add({ segments, middleware, params: declared }: Scope, target: Target | undefined, own: OwnParts): void {
    const { plan, report } = this.planning
    const { method, name, summary, request, bodyLimit, source } = own
    const params = planParams({ segments, declared, binds: target?.kind === 'handler', source }, plan, report)
    if (!target) return
    if (plan.routes.length === MAX_ROUTES)
      return this.stop('LIMIT_ROUTES', source, 'the app has more routes than the limit of 50,000')
    const path = formatPath(segments)
    // Written out: V8 makes an object from a spread and more keys several times as slowly, and larger.
    plan.routes.push({
      method,
      path,
      segments,
      params,
      name,
      summary,
      request,
      bodyLimit,
      middleware,
      target,
      source,
    })
  }

  /** A path after its prefix. `text` is by default the node's own. */
  path(
    node: Located | undefined,
    prefix: Segment[],
    text: unknown = node ? node.value : '/',
  ): Segment[] | undefined {
    try {
      if (typeof text !== 'string') throw new PathError('a path must be text, such as `/users/{id}`')
      const segments = prefix.concat(parsePath(text))
      checkPath(segments)
      return segments
    } catch (error) {
      if (!(error instanceof PathError)) throw error
      this.planning.report.error('BAD_PATH', node!.source, error.message)
      return undefined
    }
  }

  name(prefix: string, own: { value: string; source: Source } | undefined): string | undefined {
    if (!own) return undefined
    const { value, source } = own
    const name = prefix + value
    const first = this.names.get(name)
    if (!first) this.names.set(name, source)
    else
      this.planning.report.error(
        'DUPLICATE_NAME',
        source,
        `the route name \`${name}\` is already used at ${cite(first)}`,
      )
    return name
  }

  stop(code: string, source: Source, message: string): void {
    this.planning.report.error(code, source, message)
    this.stopped = this.planning.plan.partial = true
  }
}
