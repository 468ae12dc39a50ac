import { Pacer } from '../manifest/pacer.js'
import { formatPath, namesIn, shapesOf, type Segment } from '../plan/path.js'
import type { Plan, PlannedRoute } from '../plan/plan.js'
import { Components } from './openapi-components.js'
import { operationOf } from './openapi-operation.js'

const METHODS_OF_ANY = ['get', 'post', 'put', 'patch', 'delete']

interface PathItem {
  template: string
  names: string[]
  operations: Record<string, object>
}

/** The plan as an OpenAPI 3.1 document. */
export async function openApiOf(
  plan: Plan,
  info = { title: 'Waybill app', version: '1.0.0' },
): Promise<object> {
  const pacer = new Pacer()
  const components = new Components(plan)
  // OpenAPI allows one template for each shape, so the first route's parameter names stand for all.
  const items = new Map<string, PathItem>()
  const ids = new Set<string>()
  // Where two routes fall on one operation, the one that wins most requests comes first.
  const lateness = ({ method, segments }: PlannedRoute): number =>
    (method === 'ANY' ? 2 : 0) + (segments.at(-1)?.kind === 'wildcard' ? 1 : 0)

  for (const route of plan.routes.toSorted((a, b) => lateness(a) - lateness(b))) {
    if (pacer.due) await pacer.rest()
    for (const shape of shapesOf(route.segments)) {
      const template = templateOf(shape)
      const key = template.replace(/\{[^}]*\}/g, '{}')
      if (!items.has(key)) items.set(key, { template, names: shape.flatMap(namesIn), operations: {} })
      const { names, operations } = items.get(key)!
      for (const method of route.method === 'ANY' ? METHODS_OF_ANY : [route.method.toLowerCase()]) {
        if (method in operations) continue
        const operationId = uniqueId(
          route.name ?? `${method}${template}`.replace(/\W+/g, '_').replace(/_$/, ''),
          method,
          ids,
        )
        operations[method] = operationOf(route, { method, operationId, names }, plan, components)
      }
    }
  }
  const paths = Object.fromEntries(
    [...items.values()].map(({ template, operations }) => [template, operations]),
  )
  return {
    openapi: '3.1.0',
    info,
    paths,
    components: { schemas: components.schemas, securitySchemes: components.securitySchemes },
  }
}

function templateOf(shape: Segment[]): string {
  return formatPath(
    shape.map((segment) => ('name' in segment ? { ...segment, kind: 'param', optional: false } : segment)),
  )
}

function uniqueId(wanted: string, method: string, taken: Set<string>): string {
  let id = taken.has(wanted) ? `${wanted}.${method}` : wanted
  for (let count = 2; taken.has(id); count++) id = `${wanted}.${method}${count}`
  taken.add(id)
  return id
}
