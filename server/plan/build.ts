import { inertiaSchema, type InertiaEntry } from '../../schemas/declarations.js'
import { fallbackSchema, type MiddlewareEntry, type RouteEntry } from '../../schemas/routes.js'
import type { Report } from '../diagnostics/report.js'
import { Located } from '../manifest/located.js'
import type { Manifests } from '../manifest/manifests.js'
import { Pacer } from '../manifest/pacer.js'
import { checkShape } from '../manifest/shape.js'
import { checkConflicts } from './conflicts.js'
import { Declarations } from './declarations.js'
import { MiddlewarePlanner } from './middleware.js'
import { planModels } from './models.js'
import type { Plan } from './plan.js'
import { RequestPlanner } from './requests.js'
import { RouteList, type Planning } from './route-list.js'
import { RoutePlanner } from './routes.js'
import { checkRedirects, planTarget } from './target.js'
import { findVariables } from './variables.js'

/** Plans whatever is sound and reports the rest. A plan with errors is good only for finding more. */
export async function buildPlan(manifests: Manifests, report: Report): Promise<Plan> {
  const declarations = new Declarations(await manifests.documents(), report)
  const pacer = new Pacer()
  const plan: Plan = {
    routes: [],
    globalMiddleware: [],
    middleware: [],
    middlewareGroups: new Map(),
    idleExclusions: [],
    models: new Map(),
    requests: new Map(),
    variables: [],
    partial: manifests.partial || declarations.documents.some(({ damaged }) => damaged),
  }
  const groups = declarations.named('middlewareGroups') as Map<string, Located<MiddlewareEntry>>
  const middleware = new MiddlewarePlanner(groups, plan, report)
  const global = declarations.single('globalMiddleware') as Located<MiddlewareEntry> | undefined
  plan.globalMiddleware = middleware.declare(global, 'global')

  planModels(declarations.named('models'), plan, report)
  const requests = new RequestPlanner(declarations.named('requests'), plan, report)
  await requests.planNamed(pacer)

  const planning: Planning = { plan, manifests, middleware, requestOf: requests.requestOf, report, pacer }
  const list = new RouteList(planning)
  const routes = new RoutePlanner(planning, list)
  for (const document of declarations.documents) await routes.addDocument(document.get('routes'))
  planFallback(declarations.single('fallback'), planning)
  planInertia(declarations.single('inertia'), planning)
  middleware.finish()

  plan.partial ||= manifests.partial
  await checkConflicts(plan.routes, report, pacer)
  checkRedirects(plan, list.names, report)
  for (const { documents, positions } of manifests.files.values()) {
    for (const { value, record } of positions.text.includes('${') ? documents : []) {
      plan.variables = plan.variables.concat(
        await findVariables(new Located(value, positions, record), report, pacer),
      )
    }
  }
  return plan
}

function planFallback(node: Located | undefined, { plan, middleware, report }: Planning): void {
  const entry = node && checkShape<RouteEntry>(node, fallbackSchema, '`fallback`', report)
  if (!entry) return
  const own = middleware.declare(entry.get('middleware'), 'fallback')
  const chain = middleware.extend(plan.globalMiddleware, own, undefined)
  const target = planTarget(entry, report)
  if (target) plan.fallback = { target, middleware: chain, source: entry.keySource }
}

function planInertia(node: Located | undefined, { plan, report }: Planning): void {
  const entries = node && checkShape<InertiaEntry>(node, inertiaSchema, '`inertia`', report)?.entries()
  if (!entries) return
  const settings = Object.fromEntries(entries.map(([key, { value }]) => [key, value]))
  plan.inertia = { settings, sources: Object.fromEntries(entries.map(([key, { source }]) => [key, source])) }
}
