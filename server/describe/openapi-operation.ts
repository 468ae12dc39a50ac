import type { Action } from '../../schemas/routes.js'
import { hasPlaceholder } from '../manifest/environment.js'
import { isMapping } from '../manifest/located.js'
import { rulesOf, withNested } from '../plan/requests.js'
import type { Plan, PlannedParam, PlannedRequest, PlannedRoute } from '../planned.js'
import type { ParamType } from '../routing/route.js'
import { ruleNamed } from '../rules/index.js'
import type { JsonSchema } from '../rules/kind.js'
import { kindOf } from '../targets/index.js'
import type { Components } from './openapi-components.js'
import { listParameters, type Parameter } from './openapi-lists.js'
import { responsesOf } from './openapi-responses.js'
import { securityOf } from './openapi-security.js'
import { hasFile } from './request-schema.js'
import { schemaOfOperand } from './row-schema.js'
import type { Tables } from './tables.js'

export interface Placing {
  method: string
  operationId: string
  /** The parameters as the path's template names them, in order. */
  names: string[]
}

const PARAM_SCHEMAS: Record<ParamType, JsonSchema> = {
  string: { type: 'string' },
  i32: { type: 'integer', format: 'int32' },
  u32: { type: 'integer', minimum: 0, maximum: 2 ** 32 - 1 },
  integer: { type: 'integer' },
  i64: { type: 'integer', format: 'int64' },
  u64: { type: 'integer', minimum: 0 },
  usize: { type: 'integer', minimum: 0 },
  uuid: { type: 'string', format: 'uuid' },
  slug: { type: 'string', pattern: '^[a-z0-9]+(-[a-z0-9]+)*$' },
}

/** Each is followed by the model's name. */
const ACTION_SUMMARIES: Record<Action, string> = {
  index: 'List each',
  show: 'Show one',
  store: 'Create one',
  update: 'Update one',
  destroy: 'Delete one',
}

export function operationOf(
  route: PlannedRoute,
  { method, operationId, names }: Placing,
  components: Components,
): object {
  const { request, annotations } = route
  const { plan, tables } = components
  const part = (name: 'body' | 'query' | 'headers'): ReturnType<Components['part']> =>
    request && components.part(request, name, operationId)
  const query = memberParameters(part('query')?.schema, 'query')
  const inPath = route.params.filter(({ inHost }) => !inHost)
  const parameters = [
    ...names.map((name, at) => pathParameter(name, inPath[at]!, tables)),
    ...query,
    ...listParameters(route, tables).filter(({ name }) => !query.some((own) => own.name === name)),
    ...memberParameters(part('headers')?.schema, 'header'),
  ]
  const body = method === 'get' || method === 'head' ? undefined : part('body')
  const nestsFile = request !== undefined && hasFileRule(request, plan)
  return {
    operationId,
    summary: route.summary ?? usualSummary(route),
    description: annotations.description,
    tags: annotations.tags.length > 0 ? annotations.tags : undefined,
    deprecated: annotations.deprecated || undefined,
    parameters: parameters.length > 0 ? parameters : undefined,
    requestBody: body ? requestBody(body, nestsFile || hasFile(body.schema)) : unreadBody(route, method),
    responses: responsesOf(route, { method, operationId, hasBody: body !== undefined }, components),
    security: securityOf(route, components),
  }
}

/** Also in the requests that it nests, which its schema only refers to. */
function hasFileRule(request: PlannedRequest, { requests }: Plan): boolean {
  const kinds = withNested(request, requests)
    .flatMap(rulesOf)
    .map(({ name }) => ruleNamed(name))
  return kinds.some((kind) => (kind?.type ?? kind?.checks?.[0]) === 'file')
}

/** Linters want a summary on each operation. */
function usualSummary({ resource, name, method, path }: PlannedRoute): string {
  if (resource) return `${ACTION_SUMMARIES[resource.action]} ${resource.model}`
  return name ?? `${method} ${path}`
}

function pathParameter(name: string, { type, pattern, binding }: PlannedParam, tables: Tables): Parameter {
  const patterned = pattern !== undefined && !hasPlaceholder(pattern) && { pattern: `^(?:${pattern})$` }
  // Only the database knows the type of a key.
  const column = binding && tables.get(binding.model)?.columns.get(binding.by)
  const key = column ? schemaOfOperand(column) : { type: ['string', 'integer'] }
  const schema = binding && !patterned ? key : { ...PARAM_SCHEMAS[type], ...patterned }
  return {
    name,
    in: 'path',
    required: true,
    description: binding && `The \`${binding.by}\` of the ${binding.model}`,
    schema,
  }
}

function memberParameters(schema: unknown, place: string): Parameter[] {
  if (!isMapping(schema) || !isMapping(schema.properties)) return []
  return Object.entries(schema.properties).map(([name, member]) => ({
    name,
    in: place,
    required: (schema.required as string[] | undefined)?.includes(name) ?? false,
    ...(place === 'query' &&
      isMapping(member) &&
      member.type === 'object' && { style: 'deepObject', explode: true }),
    schema: member,
  }))
}

function requestBody({ schema, cited }: { schema: unknown; cited: unknown }, withFile: boolean): object {
  const isObject = isMapping(schema) && schema.type === 'object'
  const textTypes = isObject
    ? ['application/json', 'application/x-www-form-urlencoded']
    : ['application/json']
  const types = withFile ? ['multipart/form-data'] : textTypes
  return {
    required: !isObject || 'required' in schema,
    content: Object.fromEntries(types.map((type) => [type, { schema: cited }])),
  }
}

/** A body that is passed on or left to the handler may be anything. */
function unreadBody({ target, bodyStream }: PlannedRoute, method: string): object | undefined {
  const isUnread = (bodyStream || kindOf(target).relays) && ['post', 'put', 'patch'].includes(method)
  return isUnread ? { required: false, content: { '*/*': { schema: {} } } } : undefined
}
