import { openApiOf } from '../describe/openapi.js'
import type { Source } from '../diagnostics/report.js'
import { stringify } from '../json.js'
import { isMapping } from '../manifest/located.js'
import { builtInOf } from '../middleware/index.js'
import {
  describeBody,
  describeDefaults,
  describeFields,
  describeList,
  describeParams,
  describeScope,
  type Fact,
} from '../plan/describe.js'
import { maskedOptions } from '../plan/masking.js'
import type { MiddlewareUse, Plan, PlannedRoute } from '../planned.js'
import type { Listing } from './directory.js'
import { headOf } from './route-list.js'

interface Described {
  paths: Record<string, Record<string, { responses: Record<string, { description: string }> }>>
}

/** All that the plan says of one route. */
export async function detailOf(listing: Listing, plan: Plan): Promise<object> {
  const { endpoint, route, access, policies } = listing
  return {
    ...headOf(listing),
    ...route?.annotations,
    name: route?.name,
    summary: route?.summary,
    source: lineOf(endpoint.source),
    access,
    policies,
    chain: endpoint.middleware.map(linkOf),
    bindings: route ? bindingsOf(route) : [],
    rules: route ? rulesOf(route) : [],
    responses: route ? await responsesOf(route, plan) : [],
  }
}

export function lineOf({ file, line }: Source): string {
  return `${file}:${line}`
}

function linkOf(use: MiddlewareUse): object {
  const shown = use.options === undefined ? {} : maskedOptions(use)
  const entries = isMapping(shown) ? Object.entries(shown) : [['value', shown]]
  const options = entries.map(([name, value]) => [name, typeof value === 'string' ? value : stringify(value)])
  return { name: use.name, isOwn: !builtInOf(use), options, source: lineOf(use.source) }
}

function bindingsOf(route: PlannedRoute): Fact[] {
  const { model, scope = [] } = route.resource ?? {}
  return [
    ...describeParams(route),
    ...scope.map((limit): Fact => ['scope', `${model}, where ${describeScope(limit)}`]),
    ...describeDefaults(route),
  ]
}

function rulesOf(route: PlannedRoute): Fact[] {
  const { request, resource, bodyLimit, bodyStream } = route
  const others = {
    bodySchema: request?.bodySchema && `JSON Schema at ${lineOf(request.bodySchema.source)}`,
    querySchema: request?.querySchema && `JSON Schema at ${lineOf(request.querySchema.source)}`,
    bodyLimit,
    bodyStream,
  }
  return [
    ...describeFields(route),
    ...(resource ? describeList(resource) : []),
    ...Object.entries(others).flatMap(([name, value]): Fact[] => (value ? [[name, String(value)]] : [])),
  ]
}

/** The API's description also knows the refusals on the way to the target. */
async function responsesOf(route: PlannedRoute, plan: Plan): Promise<Fact[]> {
  const { paths } = (await openApiOf({ ...plan, routes: [route] })) as Described
  const texts: Record<string, string> = {}
  for (const { responses } of Object.values(paths).flatMap((item) => Object.values(item))) {
    for (const [status, { description }] of Object.entries(responses)) texts[status] = description
  }
  for (const [status, response] of Object.entries(route.responses ?? {})) {
    texts[status] = [texts[status] ?? [], describeBody(response)].flat().join(': ')
  }
  return Object.entries(texts)
}
