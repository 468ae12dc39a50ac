import type { Middleware } from '../http/context.js'
import type { Chain } from '../http/dispatcher.js'
import type { Endpoint, MiddlewareUse, Plan, PlannedRoute } from '../plan/plan.js'
import type { Building } from './building.js'
import type { Instances } from './instances.js'
import { paramStage } from './param-stage.js'
import { targetStage } from './targets.js'

interface Chains {
  globals: readonly Middleware[]
  routes: [PlannedRoute, Chain][]
  fallback?: Chain
}

/** The middleware and stages of every route. With errors in the report, parts of them are missing. */
export async function buildChains(plan: Plan, instances: Instances, building: Building): Promise<Chains> {
  const instancesOf = (uses: MiddlewareUse[]): Middleware[] =>
    uses.flatMap(({ id }) => instances.get(id)?.middleware ?? [])
  const isGlobal = (use: MiddlewareUse): boolean => plan.globalMiddleware.includes(use)
  const globals = instancesOf(plan.globalMiddleware)

  const chainOf = ({ middleware }: Endpoint, stages: Chain['stages']): Chain => {
    const outer = middleware.filter(isGlobal)
    const own = middleware.filter((use) => !isGlobal(use))
    return {
      globals: outer.length === plan.globalMiddleware.length ? globals : instancesOf(outer),
      own: instancesOf(own),
      cors: instancesOf(own.filter(({ name }) => name === 'cors')),
      stages,
    }
  }

  const routes: Chains['routes'] = []
  for (const route of plan.routes) {
    if (building.pacer.due) await building.pacer.rest()
    const stages = [
      paramStage(route.params, building),
      targetStage(route.target, route.segments.at(-1), building),
    ]
    routes.push([route, chainOf(route, stages)])
  }
  const fallback =
    plan.fallback && chainOf(plan.fallback, [targetStage(plan.fallback.target, undefined, building)])
  return { globals, routes, fallback }
}
