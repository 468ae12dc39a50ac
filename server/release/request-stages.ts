import { cite, Report } from '../diagnostics/report.js'
import type { Stage } from '../http/chain.js'
import { hasPlaceholder, type Environment } from '../manifest/environment.js'
import { leavesOf } from '../plan/authorize.js'
import {
  dependentRulesOf,
  needsVariable,
  RULE_PARTS,
  rulesOf,
  spellRule,
  withNested,
  type RulePart,
} from '../plan/requests.js'
import type { Plan, PlannedField, PlannedRequest, PlannedRoute, PlannedRule } from '../planned.js'
import { fieldTree } from '../rules/field-tree.js'
import type { Field } from '../rules/field.js'
import { ruleNamed } from '../rules/index.js'
import { Checks } from '../validation/checks.js'
import { FieldReader, type ReaderTools } from '../validation/reader.js'
import { rulesStage, type PartReader } from '../validation/stage.js'
import { Lookups } from './lookups.js'
import type { BuildTools } from './resources.js'
import { SchemaReaders, type Schemas } from './schema-readers.js'

/** Checks every request of a plan against code and database, and gives each the stage of its rules. */
export async function buildRequests(
  plan: Plan,
  tools: BuildTools,
  previous?: Schemas,
): Promise<{ stages: Map<PlannedRequest, Stage>; schemas: Schemas }> {
  const { environment, modules, pacer } = tools
  const lookups = new Lookups()
  const readerTools = readerToolsOf(plan, environment, lookups)
  const schemaReaders = new SchemaReaders(tools, previous)
  const stages = new Map<PlannedRequest, Stage>()
  const routesOf = await routesByDependentRequest(plan, tools)

  // The named ones first, since no route need have them yet.
  for (const request of [...plan.requests.values(), ...plan.routes.map((route) => route.request)]) {
    if (!request || stages.has(request)) continue
    if (pacer.due) await pacer.rest()
    const rules = dependentRulesOf(request)
    for (const rule of rules) lookups.note(rule, routesOf.get(request) ?? [])
    if (rules.some(needsVariable)) checkExpanded(request, tools)
    for (const leaf of leavesOf(request.authorize)) {
      if (leaf.kind === 'function') modules?.functionNamed(leaf)
    }
    const body = schemaReaders.readerOf(request.bodySchema)
    const query = schemaReaders.readerOf(request.querySchema)
    stages.set(request, stageOf(request, { body, query }, readerTools, environment))
  }
  await lookups.make(plan, tools)
  return { stages, schemas: schemaReaders.schemas }
}

/** For the requests with rules that may ask something of their routes. A route also has those that its own nests. */
async function routesByDependentRequest(
  plan: Plan,
  { pacer }: BuildTools,
): Promise<Map<PlannedRequest, PlannedRoute[]>> {
  const routes = new Map<PlannedRequest, PlannedRoute[]>()
  for (const route of plan.routes) {
    if (!route.request || dependentRulesOf(route.request).length === 0) continue
    if (pacer.due) await pacer.rest()
    for (const request of withNested(route.request, plan.requests)) {
      if (!routes.has(request)) routes.set(request, [])
      routes.get(request)!.push(route)
    }
  }
  return routes
}

function treeOf(
  fields: PlannedField[],
  request: PlannedRequest,
  environment: Environment,
  report = new Report(),
): Field {
  const expand = (rule: PlannedRule): PlannedRule => ({
    ...environment.expand(rule),
    secret: environment.reveals(rule.argument),
  })
  // The planner has reported the others, with a hint.
  const mayExist = ({ name }: PlannedRule): boolean => !!ruleNamed(name) || hasPlaceholder(name)
  const expanded = fields.map((field) => ({ ...field, rules: field.rules.filter(mayExist).map(expand) }))
  return fieldTree(expanded, request.source, report, true)
}

/** Rules with placeholders can be checked only now that they have their values. */
function checkExpanded(request: PlannedRequest, { environment, report }: BuildTools): void {
  const found = new Report()
  for (const fields of RULE_PARTS.map((part) => request[part])) {
    if (fields && environment.isComplete(fields)) treeOf(fields, request, environment, found)
  }
  // What is wrong may be a piece of the value, which no search for the whole would take out of a message.
  for (const rule of rulesOf(request)) {
    const { name, argument, source } = rule
    const problem = found.diagnostics.find((it) => cite(it) === cite(source))
    if (!problem || !environment.reveals([name, argument])) continue
    problem.message = `the rule \`${spellRule(rule)}\` is wrong with the value that its variable has`
  }
  for (const { hint, ...diagnostic } of found.diagnostics) {
    report.add({ ...diagnostic, message: environment.redact(diagnostic.message) })
  }
}

function readerToolsOf({ requests }: Plan, environment: Environment, lookups: Lookups): ReaderTools {
  return {
    checks: new Checks(),
    lookupFor: (rule, { key }) => lookups.get(rule, key),
    nested(name) {
      const request = requests.get(name)!
      return {
        root: treeOf(request.body!, request, environment),
        messages: environment.expand(request.messages),
      }
    },
  }
}

function stageOf(
  request: PlannedRequest,
  bySchema: Partial<Record<RulePart, PartReader>>,
  readerTools: ReaderTools,
  environment: Environment,
): Stage {
  return rulesStage(() => {
    const [headers, query, body] = RULE_PARTS.map((part) => {
      const fields = request[part]
      return fields ? new FieldReader(treeOf(fields, request, environment), readerTools) : bySchema[part]
    })
    const headerNames = request.headers?.map(({ name }) => name.split('.')[0]!) ?? []
    return { headers, query, body, headerNames, messages: environment.expand(request.messages) }
  })
}
