// Describes a plan as an OpenAPI document.

import { Pacer } from '../manifest/pacer.js'
import type { Plan, PlannedRoute } from '../planned.js'
import { formatPath, namesIn, shapesOf, type Segment } from '../routing/path.js'
import type { Host } from '../routing/route.js'
import { kindOf } from '../targets/index.js'
import type { ApiInfo } from '../targets/kind.js'
import { Components } from './openapi-components.js'
import { operationOf } from './openapi-operation.js'
import type { Tables } from './tables.js'

const METHODS_OF_ANY = ['get', 'post', 'put', 'patch', 'delete']

interface PathItem {
  template: string
  names: string[]
  operations: Record<string, { servers?: object[] }>
  /** The route that each operation describes. */
  routes: Record<string, PlannedRoute>
}

/** The plan as an OpenAPI 3.1 document. Without `tables`, a row is any object. */
export async function openApiOf(
  plan: Plan,
  tables: Tables = new Map(),
  {
    info = { title: 'Waybill app', version: '1.0.0' },
    basePath = '',
  }: { info?: ApiInfo; basePath?: string } = {},
): Promise<object> {
  const components = new Components(plan, tables)
  const routes = plan.routes.filter(({ target }) => !kindOf(target).isUnlisted)
  const paths = await pathsOf(routes, components, basePath)
  const tags = [...new Set(routes.flatMap(({ annotations }) => annotations.tags))]
  return {
    openapi: '3.1.0',
    info,
    // Wherever the description came from: only a proxy knows the app's public address.
    servers: [{ url: basePath || '/' }],
    tags: tags.length > 0 ? tags.map((name) => ({ name })) : undefined,
    paths,
    components: { schemas: components.schemas, securitySchemes: components.securitySchemes },
  }
}

async function pathsOf(routes: PlannedRoute[], components: Components, basePath: string): Promise<object> {
  const pacer = new Pacer()
  // OpenAPI allows one template for each shape, so the first route's parameter names stand for all.
  const items = new Map<string, PathItem>()
  const ids = new Set<string>()
  // Where two routes fall on one operation, the one that wins most requests comes first.
  const lateness = ({ method, segments }: PlannedRoute): number =>
    (method === 'ANY' ? 2 : 0) + (segments.at(-1)?.kind === 'wildcard' ? 1 : 0)

  for (const route of routes.toSorted((a, b) => lateness(a) - lateness(b))) {
    if (pacer.due) await pacer.rest()
    for (const shape of shapesOf(route.segments)) {
      const template = templateOf(shape)
      const key = template.replace(/\{[^}]*\}/g, '{}')
      if (!items.has(key)) {
        items.set(key, { template, names: shape.flatMap(namesIn), operations: {}, routes: {} })
      }
      const { names, operations, routes: described } = items.get(key)!
      for (const method of methodsOf(route)) {
        const servers = route.host && [serverOf(route.host, basePath)]
        // A list of hosts is one route for each.
        if (servers && described[method]?.target === route.target) {
          operations[method]!.servers!.push(...servers)
        }
        if (method in operations) continue
        const operationId = uniqueId(route.name ?? idFromPath(method, template), method, ids)
        operations[method] = { ...operationOf(route, { method, operationId, names }, components), servers }
        described[method] = route
      }
    }
  }
  return Object.fromEntries([...items.values()].map(({ template, operations }) => [template, operations]))
}

function methodsOf({ method, methods }: PlannedRoute): string[] {
  if (methods) return methods.map((it) => it.toLowerCase())
  return method === 'ANY' ? METHODS_OF_ANY : [method.toLowerCase()]
}

/** A placeholder becomes a variable like a parameter, so that its value stays out. */
function serverOf({ pattern }: Host, basePath: string): object {
  const host = pattern.replace(/\$\{(\w+)[^}]*\}/g, '{$1}')
  const variables = [...host.matchAll(/\{([^}]+)\}/g)].map(([, name]) => [name, { default: name }])
  return {
    url: `https://${host}${basePath}`,
    variables: variables.length > 0 ? Object.fromEntries(variables) : undefined,
  }
}

function templateOf(shape: Segment[]): string {
  return formatPath(
    shape.map((segment) => ('name' in segment ? { ...segment, kind: 'param', optional: false } : segment)),
  )
}

/** Such as `get_users_id`. */
function idFromPath(method: string, template: string): string {
  return `${method}${template}`.replace(/\W+/g, '_').replace(/_$/, '')
}

function uniqueId(wanted: string, method: string, taken: Set<string>): string {
  let id = taken.has(wanted) ? `${wanted}.${method}` : wanted
  for (let count = 2; taken.has(id); count++) id = `${wanted}.${method}${count}`
  taken.add(id)
  return id
}
