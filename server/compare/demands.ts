import { oneOf } from '../diagnostics/suggest.js'
import { isBuiltInFor, isEnforced } from '../middleware/index.js'
import type { MiddlewareUse, Plan, PlannedRoute, Policy } from '../planned.js'
import { validatesBody } from './constraints.js'
import { isHarmlessToLose } from './guards.js'

/** One thing that a policy asks of each route. */
export interface Demand {
  /** Continues "the route lacks …". */
  what: string
  /** The middleware of which one is enough. */
  names?: string[]
  isMetBy(route: PlannedRoute): boolean
}

const AUTHORIZED: Demand = { what: 'an `authorize`', isMetBy: (route) => route.authorize.length > 0 }
const VALIDATED: Demand = {
  what: 'rules for its body',
  isMetBy: ({ request }) => request !== undefined && validatesBody(request),
}

export function demandsOf({ middleware, authorized, validated }: Policy, plan: Plan): Demand[] {
  return [
    ...middleware.map((names) => middlewareDemand(names, plan)),
    ...(authorized ? [AUTHORIZED] : []),
    ...(validated ? [VALIDATED] : []),
  ]
}

function middlewareDemand(names: string[], plan: Plan): Demand {
  const groups = names.map((name) => guardsOfGroup(name, plan)).filter((members) => members.length > 0)
  return {
    what: `the middleware ${oneOf(names)}`,
    names,
    isMetBy({ middleware: chain }) {
      for (const use of chain) {
        if (names.includes(use.name) && isEnforced(use)) return true
      }
      return groups.some((members) => members.every((use) => chain.includes(use) && isEnforced(use)))
    },
  }
}

/**
 * A group's name asks for all that the group holds, unless a middleware has that name too. Otherwise an app could
 * answer a policy from outside with a group that only has the guard's name.
 */
function guardsOfGroup(name: string, plan: Plan): MiddlewareUse[] {
  const isMiddleware = isBuiltInFor(name, plan) || plan.ownMiddleware.has(name)
  const group = isMiddleware ? undefined : plan.middlewareGroups.get(name)
  return group?.members.filter((use) => !isHarmlessToLose(use)) ?? []
}
