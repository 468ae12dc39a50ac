// The stages of each route: all that runs inside its middleware, from its parameters to its target.

import { entriesOf } from '../compare/pairing.js'
import { openApiOf } from '../describe/openapi.js'
import type { Tables } from '../describe/tables.js'
import { readBody } from '../http/body/read.js'
import { leaveBody } from '../http/body/unread.js'
import type { Stage } from '../http/chain.js'
import type { Chain } from '../http/dispatcher.js'
import { exchangeOf } from '../http/exchange.js'
import { parseSize } from '../manifest/units.js'
import type { Endpoint, Plan, PlannedRequest, PlannedRoute } from '../planned.js'
import { Spellings } from '../proxy/spellings.js'
import { handlerNameOf } from '../targets/handler.js'
import { kindOf } from '../targets/index.js'
import type { ServingTools } from '../targets/kind.js'
import { authorizeStage, hidingMissingRows } from './authorize-stage.js'
import { withAwaitWatch } from './await-watch.js'
import { paramStage } from './param-stage.js'
import { textReaderOf } from './references.js'
import type { BuildTools } from './resources.js'
import { watchStage } from './response-watch.js'
import { frameAt, withRouteFrame } from './route-frames.js'
import { scopedModelStage, scopeStage } from './scope-stages.js'
import { sentStage } from './sent-stage.js'

export type Stages = Pick<Chain, 'stages' | 'bodyLimit' | 'defaults' | 'relay'>

/** The stages of every route and of the fallback. With errors in the report, some are missing. */
export async function buildStages(
  plan: Plan,
  requests: Map<PlannedRequest, Stage>,
  tools: BuildTools,
): Promise<Map<Endpoint, Stages>> {
  const all = new Map<Endpoint, Stages>()
  const isDev = tools.environment.get('WAYBILL_DEV') === 'true'
  const watch = isDev ? watchStage(plan, tablesOf(tools)) : undefined
  const placesErrors = isDev || tools.isTestRun
  const forTargets = await servingToolsOf(plan, tools)
  const byHandler = new Map<string, Stage>()
  for (const route of plan.routes) {
    if (tools.pacer.due) await tools.pacer.rest()
    const authorize = authorizeStage(route, plan, tools)
    const rules = route.request && requests.get(route.request)
    const body = bodyStage(route)
    // Routes that name the same handler share its stage.
    const handler = handlerNameOf(route.target)
    const target = (handler && byHandler.get(handler)) || targetStage(route, forTargets, tools)
    if (handler && target) byHandler.set(handler, target)
    const before = [
      route.responses && watch,
      hidingMissingRows(paramStage(route, tools), route, plan, tools),
      hidingMissingRows(scopeStage(route, plan, tools), route, plan, tools),
      authorize,
      body,
      sentStage(route, plan),
      rules,
      scopedModelStage(route),
    ]
    const last = isDev && target ? withAwaitWatch(target) : target
    all.set(route, {
      stages: placesErrors ? withRouteFrames(route, before, last, tools) : [...before, last],
      bodyLimit: bodyLimitOf(route, tools),
      defaults: tools.environment.expand(route.defaults),
      relay: relayOf(route),
    })
  }
  if (plan.fallback) {
    const { target } = plan.fallback
    const stages = [
      kindOf(target).runsCode ? readBody : undefined,
      targetStage(plan.fallback, forTargets, tools),
    ]
    all.set(plan.fallback, { stages, relay: relayOf(plan.fallback) })
  }
  return all
}

/** What fails before the target is put down to the route, and not to its handler. */
function withRouteFrames(
  { method, path, source, target }: PlannedRoute,
  before: (Stage | undefined)[],
  last: Stage | undefined,
  { layout }: BuildTools,
): (Stage | undefined)[] {
  const ofRoute = (): string => frameAt(`${method} ${path}`, source, layout.dir)
  const ofTarget = (): string =>
    frameAt(handlerNameOf(target) ?? `${method} ${path}`, target.source, layout.dir)
  return [
    ...before.map((stage) => stage && withRouteFrame(stage, ofRoute)),
    last && withRouteFrame(last, ofTarget),
  ]
}

/** A proxy reads a body only for rules, and otherwise passes it on as it comes. */
function bodyStage({ method, target, request, bodyStream }: PlannedRoute): Stage | undefined {
  if (method === 'GET' || method === 'HEAD') return undefined
  if (kindOf(target).relays) return (request?.body ?? request?.bodySchema) ? readBody : undefined
  return bodyStream ? leaveBody : readBody
}

function relayOf(endpoint: Endpoint): Endpoint | undefined {
  return kindOf(endpoint.target).relays ? endpoint : undefined
}

/** What all targets of a release have in common. */
type CommonTools = Pick<ServingTools, 'plan' | 'describeApp' | 'relaying'>

async function servingToolsOf(plan: Plan, tools: BuildTools): Promise<CommonTools> {
  const { pacer, upstreams: pools, basePath } = tools
  const spellings = new Spellings()
  for (const route of entriesOf(plan).some(relayOf) ? plan.routes : []) {
    if (pacer.due) await pacer.rest()
    spellings.add(route)
  }
  return { plan, describeApp: describing(plan, tablesOf(tools), basePath), relaying: { pools, spellings } }
}

/** A variable that is not set is reported by its name. */
function targetStage(
  endpoint: Endpoint,
  { plan, describeApp, relaying }: CommonTools,
  tools: BuildTools,
): Stage | undefined {
  const { modules, catalog, layout, environment, report } = tools
  const { target } = endpoint
  if (!environment.isComplete(target)) return undefined
  const route = endpoint === plan.fallback ? undefined : (endpoint as PlannedRoute)
  const readerOf: ServingTools['readerOf'] = (reference) => textReaderOf(reference, { route, plan, catalog })
  const stage = kindOf(target).serve(target, {
    route,
    plan,
    modules,
    catalog,
    layout,
    environment,
    report,
    readerOf,
    describeApp,
    relaying,
  })
  return stage && unlessReplaced(stage)
}

function tablesOf({ catalog }: BuildTools): Tables {
  return catalog?.models ?? new Map()
}

/** A function of its own, so that a stage which keeps the result keeps nothing else of the load alive. */
function describing(plan: Plan, tables: Tables, basePath: string): ServingTools['describeApp'] {
  return (info) => openApiOf(plan, tables, { info, basePath })
}

function unlessReplaced(stage: Stage): Stage {
  return (ctx) => (exchangeOf(ctx).instead ?? stage)(ctx)
}

function bodyLimitOf(
  { bodyLimit, source }: PlannedRoute,
  { environment, report }: BuildTools,
): number | undefined {
  if (bodyLimit === undefined || !environment.isComplete(bodyLimit)) return undefined
  const bytes = parseSize(environment.expand(bodyLimit))
  if (bytes === undefined) {
    report.error('BAD_VALUE', source, `\`${bodyLimit}\` must give a size such as \`5mb\``)
  }
  return bytes
}
