// Puts the middleware of each route around its stages.

import type { NamedMiddleware } from '../http/chain.js'
import { Dispatcher, type Chain } from '../http/dispatcher.js'
import type { ReleaseView } from '../http/exchange.js'
import { runProtocols } from '../inertia/protocol.js'
import type { Pacer } from '../manifest/pacer.js'
import { builtInNamed } from '../middleware/index.js'
import type { Endpoint, MiddlewareUse, Plan } from '../planned.js'
import type { Instances } from './instances.js'
import type { Stages } from './stages.js'

interface Parts {
  view: ReleaseView
  instances: Instances
  stages: Map<Endpoint, Stages>
  /** What the code added with `app.koa.use`. It runs around all that the manifests declare. */
  outermost: NamedMiddleware[]
}

export async function buildDispatcher(
  plan: Plan,
  { view, instances, stages, outermost }: Parts,
  pacer: Pacer,
): Promise<Dispatcher> {
  const instancesOf = (uses: MiddlewareUse[]): NamedMiddleware[] =>
    uses.map(({ id }) => instances.get(id)).filter((instance) => instance !== undefined)
  const isGlobal = (use: MiddlewareUse): boolean => plan.globalMiddleware.includes(use)
  const globals = [...outermost, ...instancesOf(plan.globalMiddleware)]

  const chainOf = (endpoint: Endpoint): Chain => {
    const { middleware } = endpoint
    const outer = middleware.filter(isGlobal)
    const own = middleware.filter((use) => !isGlobal(use))
    const hasAllGlobals = outer.length === plan.globalMiddleware.length
    return {
      globals: hasAllGlobals ? globals : [...outermost, ...instancesOf(outer)],
      own: instancesOf(own),
      cors: middleware.some(isCors) ? instancesOf(own.filter(isCors)) : undefined,
      ...stages.get(endpoint)!,
    }
  }

  const dispatcher = new Dispatcher(view, globals, chainOf, runProtocols)
  for (const route of plan.routes) {
    if (pacer.due) await pacer.rest()
    dispatcher.addRoute(route)
  }
  if (plan.fallback) dispatcher.setFallback(chainOf(plan.fallback))
  return dispatcher
}

function isCors({ name }: MiddlewareUse): boolean {
  return builtInNamed(name)?.answersPreflight === true
}
