import { stringify } from '../json.js'
import type {
  Endpoint,
  MiddlewareUse,
  PlannedBinding,
  PlannedResource,
  PlannedResponse,
  PlannedRoute,
} from '../planned.js'
import { handlerNameOf } from '../targets/handler.js'
import { describeTarget } from '../targets/index.js'
import { upstreamsOf } from '../targets/proxy.js'
import { describeAuthorization } from './authorize.js'
import { masked, maskedOptions } from './masking.js'
import { RULE_PARTS, spellRule } from './requests.js'

/** A route as the commands and the admin page list it. */
export interface RouteRow {
  method: string
  /** Only for an `any` route that is narrowed. */
  methods?: string[]
  /** Only for a route that has one. */
  host?: string
  path: string
  name: string | null
  handler: string | null
  /** The handler's name, or the other target in a few words. */
  target: string
  /** Only for a proxy. They have no credentials. */
  upstreams?: string[]
  middleware: string[]
  /** `file:line` */
  source: string
}

export function describeEndpoint({
  target,
  middleware,
  source,
}: Endpoint): Omit<RouteRow, 'method' | 'path' | 'name'> {
  return {
    handler: handlerNameOf(target) ?? null,
    target: describeTarget(target),
    upstreams: upstreamsOf(target),
    middleware: middleware.map(({ name }) => name),
    source: `${source.file}:${source.line}`,
  }
}

export function describeRoute(route: PlannedRoute): RouteRow {
  const { method, methods, host, path, name = null } = route
  return { method, methods, host: host?.pattern, path, name, ...describeEndpoint(route) }
}

export function describeMiddleware(use: MiddlewareUse): string {
  return use.options === undefined ? use.name : `${use.name} ${stringify(maskedOptions(use))}`
}

/** A name, and what is said of it. */
export type Fact = [name: string, text: string]

/** What a route asks of a request, a line for each parameter and field. */
export function describeRules(route: PlannedRoute): string[] {
  const { request, authorize, resource, bodyStream } = route
  const lineOf = ([name, text]: Fact): string => `${name}: ${text}`
  const ofParams = describeParams(route).filter(([, text]) => text !== 'string')
  const ofSchemas = (['bodySchema', 'querySchema'] as const).filter((key) => request?.[key])
  return [
    ...ofParams.map(lineOf),
    ...(resource ? describeResource(resource) : []),
    ...authorize.map((it) => `authorize: ${describeAuthorization(it)}`),
    ...describeFields(route).map(lineOf),
    ...ofSchemas,
    ...describeDefaults(route).map(lineOf),
    ...(bodyStream ? ['bodyStream'] : []),
  ]
}

export function describeParams({ params }: PlannedRoute): Fact[] {
  return params.map(({ name, type, pattern, binding }) => [
    `{${name}}`,
    binding ? describeBinding(binding) : (pattern ?? type),
  ])
}

export function describeFields({ request }: PlannedRoute): Fact[] {
  return RULE_PARTS.flatMap((part) =>
    (request?.[part] ?? []).map(({ name, rules }): Fact => {
      const written = rules.map(spellRule).join('|')
      return [part === 'body' ? name : `${part} ${name}`, written || 'string']
    }),
  )
}

export function describeDefaults({ defaults = {} }: PlannedRoute): Fact[] {
  return Object.entries(masked(defaults) as object).map(([name, value]) => [
    `default ${name}`,
    stringify(value),
  ])
}

function describeBinding({ model, by, scope }: PlannedBinding): string {
  const limits = Object.entries(scope).map(([column, param]) => `${column} is {${param}}`)
  return `${model} by ${by}${limits.length > 0 ? `, where ${limits.join(' and ')}` : ''}`
}

export function describeScope({ column, value }: PlannedResource['scope'][number]): string {
  return `${column.name} is ${value.name}`
}

/** A line for each part of the scope, and for each thing that the action's query string may ask. */
export function describeResource(resource: PlannedResource): string[] {
  return [
    ...resource.scope.map((limit) => `scope: ${describeScope(limit)}`),
    ...describeList(resource).map(([name, text]) => `${name}: ${text}`),
  ]
}

export function describeList({ action, list }: PlannedResource): Fact[] {
  const ofShow = action === 'show' ? (['include'] as const) : []
  const asked = action === 'index' ? (['filter', 'search', 'sort', 'include'] as const) : ofShow
  const facts = asked
    .filter((key) => list[key].length > 0)
    .map((key): Fact => [key, list[key].map(({ name }) => name).join(', ')])
  return action === 'index' ? [...facts, ['per page', String(list.perPage)]] : facts
}

/** Such as `200 page of post`. */
export function describeResponses({ responses = {} }: Pick<PlannedRoute, 'responses'>): string[] {
  return Object.entries(responses).map(([status, response]) => `${status} ${describeBody(response)}`)
}

export function describeBody(response: PlannedResponse): string {
  if (response.kind === 'empty') return 'no body'
  if (response.kind === 'schema' || response.kind === 'type') return response.type ?? 'JSON'
  return response.kind === 'model' ? response.model : `${response.kind} of ${response.model}`
}
