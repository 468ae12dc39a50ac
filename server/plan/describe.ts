import { stringify } from '../json.js'
import { isMapping } from '../manifest/located.js'
import type { Endpoint, MiddlewareUse, PlannedRoute, Target } from './plan.js'
import { RULE_PARTS } from './requests.js'

/** A route as the commands and the admin page list it. */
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

const SECRET_NAME = /secret|token|password|authorization|(?<!public|^)key$/i

/** With its options, except secrets that were written out instead of as placeholders. */
export function describeMiddleware({ name, options }: MiddlewareUse): string {
  const masked = (value: unknown, isSecret: boolean): unknown => {
    if (Array.isArray(value)) return value.map((item) => masked(item, isSecret))
    if (!isMapping(value)) return isSecret && !/^\$\{\w+\}$/.test(String(value)) ? '•••' : value
    return Object.fromEntries(
      Object.entries(value).map(([key, item]) => [key, masked(item, isSecret || SECRET_NAME.test(key))]),
    )
  }
  return options === undefined ? name : `${name} ${stringify(masked(options, false))}`
}

/** What a route asks of a request, a line for each parameter and field. */
export function describeRules({ params, request }: PlannedRoute): string[] {
  const ofParams = params.flatMap(({ name, type, pattern, binding }) => {
    const what = binding ? `${binding.model} by ${binding.by}` : (pattern ?? type)
    return what === 'string' ? [] : `{${name}}: ${what}`
  })
  const ofFields = RULE_PARTS.flatMap((part) =>
    (request?.[part] ?? []).map(({ name, rules }) => {
      const written = rules.map((rule) =>
        rule.argument === undefined ? rule.name : `${rule.name}:${rule.argument}`,
      )
      return `${part === 'body' ? '' : `${part} `}${name}: ${written.join('|') || 'string'}`
    }),
  )
  const ofSchemas = (['bodySchema', 'querySchema'] as const).filter((key) => request?.[key])
  return [
    ...ofParams,
    ...(request?.authorize ? [`authorize: ${request.authorize.name}`] : []),
    ...ofFields,
    ...ofSchemas,
  ]
}
