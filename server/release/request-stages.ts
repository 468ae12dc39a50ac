import { messageOf, Report } from '../diagnostics/report.js'
import type { Stage } from '../http/chain.js'
import { stringify } from '../json.js'
import { hasPlaceholder, type Environment } from '../manifest/environment.js'
import { fieldTree, type Field } from '../plan/fields.js'
import type { Plan, PlannedField, PlannedRequest, PlannedRoute, PlannedSchema } from '../plan/plan.js'
import { RULE_PARTS, rulesOf, withNested, type RulePart } from '../plan/requests.js'
import { Checks } from '../validation/checks.js'
import { FieldReader, type Surroundings } from '../validation/reader.js'
import type { SchemaCompiler } from '../validation/schema-reader.js'
import { authorizeStage, rulesStage, type PartReader } from '../validation/stage.js'
import type { Building } from './building.js'
import { Lookups } from './lookups.js'

export interface RequestStages {
  authorize?: Stage
  rules?: Stage
}

/** Compiled JSON Schemas by their text, which a reload takes over. */
export type Schemas = Map<string, PartReader>

type SchemaReaders = Partial<Record<RulePart, PartReader>>

/** Checks every request of a plan against code and database, and gives each its stages. */
export async function buildRequests(
  plan: Plan,
  building: Building,
  previous?: Schemas,
): Promise<{ stages: Map<PlannedRequest, RequestStages>; schemas: Schemas }> {
  const { environment, modules, pacer, report } = building
  const lookups = new Lookups()
  const surroundings = surroundingsOf(plan, environment, lookups)
  const stages = new Map<PlannedRequest, RequestStages>()
  const schemas: Schemas = new Map()
  let compiler: SchemaCompiler | undefined

  const readerOf = async (planned: PlannedSchema | undefined): Promise<PartReader | undefined> => {
    if (!planned || !environment.isComplete(planned.schema)) return undefined
    const schema = expandedSchema(planned.schema, environment) as PlannedSchema['schema']
    const text = stringify(schema)
    const known = schemas.get(text) ?? previous?.get(text)
    if (!known) compiler ??= new (await import('../validation/schema-reader.js')).SchemaCompiler()
    try {
      return schemas.set(text, known ?? compiler!.compile(schema)).get(text)
    } catch (error) {
      report.error(
        'BAD_SCHEMA',
        planned.source,
        `this is not valid JSON Schema: ${environment.redact(messageOf(error))}`,
      )
      return undefined
    }
  }

  for (const [request, routes] of await routesByRequest(plan, building)) {
    if (pacer.due) await pacer.rest()
    const rules = rulesOf(request)
    for (const rule of rules)
      if (/^(unique|exists|custom)$/.test(rule.name)) await lookups.add(rule, routes, building)
    if (rules.some(({ name, argument }) => hasPlaceholder(name) || hasPlaceholder(argument)))
      checkExpanded(request, building)
    const authorize = request.authorize && modules?.functionNamed(request.authorize)
    const bySchema = { body: await readerOf(request.bodySchema), query: await readerOf(request.querySchema) }
    stages.set(request, {
      authorize: authorize && authorizeStage(authorize),
      rules: stageOf(request, bySchema, surroundings, environment),
    })
  }
  return { stages, schemas }
}

async function routesByRequest(
  plan: Plan,
  { pacer }: Building,
): Promise<Map<PlannedRequest, PlannedRoute[]>> {
  const routes = new Map(
    [...plan.requests.values()].map((request): [PlannedRequest, PlannedRoute[]] => [request, []]),
  )
  for (const route of plan.routes) {
    if (pacer.due) await pacer.rest()
    for (const request of route.request ? withNested(route.request, plan.requests) : []) {
      if (!routes.get(request)?.push(route)) routes.set(request, [route])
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
  const expanded = fields.map((field) => ({ ...field, rules: environment.expand(field.rules) }))
  return fieldTree(expanded, request.source, report, true)
}

/** Rules with placeholders can be checked only now that they have their values. */
function checkExpanded(request: PlannedRequest, { environment, report }: Building): void {
  const found = new Report()
  for (const fields of RULE_PARTS.map((part) => request[part])) {
    if (fields && environment.isComplete(fields)) treeOf(fields, request, environment, found)
  }
  for (const { hint, ...diagnostic } of found.diagnostics)
    report.add({ ...diagnostic, message: environment.redact(diagnostic.message) })
}

/** A placeholder gives a number where JSON Schema wants one. */
function expandedSchema(schema: unknown, environment: Environment, keyword = ''): unknown {
  if (typeof schema !== 'object' || schema === null) {
    const value = environment.expand(schema)
    return hasPlaceholder(schema) && /^(min|max|exclusiveM|multipleOf)/.test(keyword) && value !== ''
      ? Number(value)
      : value
  }
  if (Array.isArray(schema)) return schema.map((item) => expandedSchema(item, environment))
  return Object.fromEntries(
    Object.entries(schema).map(([key, item]) => [key, expandedSchema(item, environment, key)]),
  )
}

function surroundingsOf({ requests }: Plan, environment: Environment, lookups: Lookups): Surroundings {
  return {
    checks: new Checks(),
    lookupFor: ({ name, args }, { key }) => lookups.get(name, args, key),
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
  bySchema: SchemaReaders,
  surroundings: Surroundings,
  environment: Environment,
): Stage {
  return rulesStage(() => {
    const [headers, query, body] = RULE_PARTS.map((part) => {
      const fields = request[part]
      return fields ? new FieldReader(treeOf(fields, request, environment), surroundings) : bySchema[part]
    })
    const headerNames = request.headers?.map(({ name }) => name.split('.')[0]!) ?? []
    return { headers, query, body, headerNames, messages: environment.expand(request.messages) }
  })
}
