import type { Endpoint, PlannedRoute, Target } from './plan.js'

/** A route as `waybill routes --json` lists it. */
export interface RouteRow {
  method: string
  path: string
  name: string | null
  handler: string | null
  /** The handler's name, or the other target in a few words. */
  target: string
  middleware: string[]
  /** `file:line` */
  source: string
}

export function describeTarget(target: Target): string {
  if (target.kind === 'handler') return target.name
  if (target.kind === 'redirect') return `redirect ${target.route ?? target.to}`
  if (target.kind === 'static') return `static ${target.folder}`
  return target.kind === 'page' ? `page ${target.component}` : `respond ${target.status ?? ''}`.trim()
}

export function describeEndpoint({
  target,
  middleware,
  source,
}: Endpoint): Omit<RouteRow, 'method' | 'path' | 'name'> {
  return {
    handler: target.kind === 'handler' ? target.name : null,
    target: describeTarget(target),
    middleware: middleware.map(({ name }) => name),
    source: `${source.file}:${source.line}`,
  }
}

export function describeRoute(route: PlannedRoute): RouteRow {
  return { method: route.method, path: route.path, name: route.name ?? null, ...describeEndpoint(route) }
}
