// Turns checked manifests into a plan: plain data that says what each route does.

import { inertiaSchema, type InertiaEntry } from '../../schemas/declarations.js'
import { fallbackSchema, type MiddlewareEntry, type RouteEntry } from '../../schemas/routes.js'
import type { Report } from '../diagnostics/report.js'
import type { Located } from '../manifest/located.js'
import type { Manifests } from '../manifest/manifests.js'
import { Pacer } from '../manifest/pacer.js'
import { checkShape } from '../manifest/shape.js'
import type { Plan } from '../planned.js'
import { planAuth, planSession } from './accounts.js'
import { checkChains } from './chains.js'
import { checkConflicts } from './conflicts.js'
import { Declarations } from './declarations.js'
import type { PlanMemos } from './memo.js'
import { MiddlewarePlanner } from './middleware.js'
import { planModels } from './models.js'
import { NamedRules } from './named-rules.js'
import { planPolicies } from './policies.js'
import { RequestPlanner } from './request-planner.js'
import { RouteList, type Planning } from './route-list.js'
import { RoutePlanner } from './routes.js'
import { checkTargets, planTarget } from './targets.js'
import { planTests } from './tests.js'
import { findVariables } from './variables.js'

/** Plans whatever is sound and reports the rest. A plan with errors is good only for finding more. */
export async function buildPlan(
  manifests: Manifests,
  ownMiddleware: ReadonlySet<string>,
  memos: PlanMemos,
  report: Report,
): Promise<Plan> {
  const declarations = new Declarations(await manifests.documents(), report)
  const pacer = new Pacer()
  const plan: Plan = {
    routes: [],
    globalMiddleware: [],
    middleware: [],
    middlewareGroups: new Map(),
    ownMiddleware,
    idleExclusions: [],
    models: new Map(),
    requests: new Map(),
    session: planSession(declarations.single('session'), report),
    policies: planPolicies(declarations.named('policies'), report),
    tests: [],
    variables: [],
    partial: manifests.partial || declarations.documents.some(({ damaged }) => damaged),
  }
  planModels(declarations.named('models'), plan, report)
  plan.auth = planAuth(declarations.single('auth'), plan, report)

  const groups = declarations.named('middlewareGroups') as Map<string, Located<MiddlewareEntry>>
  const middleware = new MiddlewarePlanner(groups, plan, report)
  const global = declarations.single('globalMiddleware') as Located<MiddlewareEntry> | undefined
  plan.globalMiddleware = middleware.declare(global, 'global')

  const namedRules = new NamedRules(declarations.named('rules'), plan, report)
  const requests = new RequestPlanner(declarations.named('requests'), namedRules, memos.requests, {
    plan,
    report,
  })
  await requests.planNamed(pacer)

  const planning: Planning = {
    plan,
    manifests,
    middleware,
    requestOf: requests.requestOf,
    memos,
    report,
    pacer,
  }
  const list = new RouteList(planning)
  const routes = new RoutePlanner(planning, list)
  for (const document of declarations.documents) await routes.addDocument(document.get('routes'))
  planFallback(declarations.single('fallback'), planning)
  planInertia(declarations.single('inertia'), planning)
  middleware.finish()

  plan.partial ||= manifests.partial
  await checkConflicts(plan.routes, report, pacer)
  checkTargets(plan, list.names, report)
  await checkChains(plan, list.names, { report, pacer })
  const testLists = declarations.documents.flatMap((document) => document.get('tests') ?? [])
  plan.tests = planTests(testLists, { routeNames: plan.partial ? undefined : list.names, report })
  plan.variables = await findVariables([...manifests.files.values()], report, pacer)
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
