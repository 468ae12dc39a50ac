import { readBody } from '../http/body/read.js'
import type { Middleware } from '../http/context.js'
import type { Chain } from '../http/dispatcher.js'
import { parseSize } from '../manifest/units.js'
import type { Endpoint, MiddlewareUse, Plan, PlannedRequest, PlannedRoute } from '../plan/plan.js'
import type { Building } from './building.js'
import type { Instances } from './instances.js'
import { paramStage } from './param-stage.js'
import type { RequestStages } from './request-stages.js'
import { targetStage } from './targets.js'

interface Chains {
  globals: readonly Middleware[]
  routes: [PlannedRoute, Chain][]
  fallback?: Chain
}

interface Parts {
  instances: Instances
  requests: Map<PlannedRequest, RequestStages>
}

/** The middleware and stages of every route. With errors in the report, parts of them are missing. */
export async function buildChains(
  plan: Plan,
  { instances, requests }: Parts,
  building: Building,
): Promise<Chains> {
  const instancesOf = (uses: MiddlewareUse[]): Middleware[] =>
    uses.flatMap(({ id }) => instances.get(id)?.middleware ?? [])
  const isGlobal = (use: MiddlewareUse): boolean => plan.globalMiddleware.includes(use)
  const isCors = ({ name }: MiddlewareUse): boolean => name === 'cors'
  const globals = instancesOf(plan.globalMiddleware)

  const chainOf = ({ middleware }: Endpoint, stages: Chain['stages'], bodyLimit?: number): Chain => {
    const outer = middleware.filter(isGlobal)
    const own = middleware.filter((use) => !isGlobal(use))
    return {
      globals: outer.length === plan.globalMiddleware.length ? globals : instancesOf(outer),
      own: instancesOf(own),
      cors: middleware.some(isCors) ? instancesOf(own.filter(isCors)) : undefined,
      stages,
      bodyLimit,
    }
  }

  const routes: Chains['routes'] = []
  for (const route of plan.routes) {
    if (building.pacer.due) await building.pacer.rest()
    const { authorize, rules } = (route.request && requests.get(route.request)) ?? {}
    const body = route.method === 'GET' || route.method === 'HEAD' ? undefined : readBody
    const target = targetStage(route.target, route, building)
    const stages = [paramStage(route.params, building), authorize, body, rules, target]
    routes.push([route, chainOf(route, stages, bodyLimitOf(route, building))])
  }
  if (!plan.fallback) return { globals, routes }
  const { target } = plan.fallback
  const stages = [target.kind === 'handler' ? readBody : undefined, targetStage(target, undefined, building)]
  return { globals, routes, fallback: chainOf(plan.fallback, stages) }
}

function bodyLimitOf(
  { bodyLimit, source }: PlannedRoute,
  { environment, report }: Building,
): number | undefined {
  if (bodyLimit === undefined || !environment.isComplete(bodyLimit)) return undefined
  const bytes = parseSize(environment.expand(bodyLimit))
  if (bytes === undefined)
    report.error('BAD_VALUE', source, `\`${bodyLimit}\` must give a size such as \`5mb\``)
  return bytes
}
