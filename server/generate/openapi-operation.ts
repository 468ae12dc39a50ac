import { hasPlaceholder } from '../manifest/environment.js'
import { isMapping } from '../manifest/located.js'
import type { ParamType, Plan, PlannedParam, PlannedRoute, Target } from '../plan/plan.js'
import { rulesOf, withNested } from '../plan/requests.js'
import type { JsonSchema } from '../validation/rule-schema.js'
import { schemaReference, type Components } from './openapi-components.js'
import { hasFile } from './request-schema.js'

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

export function operationOf(
  route: PlannedRoute,
  { method, operationId, names }: Placing,
  plan: Plan,
  components: Components,
): object {
  const { request } = route
  const part = (name: 'body' | 'query' | 'headers'): ReturnType<Components['part']> =>
    request && components.part(request, name, operationId)
  const parameters = [
    ...names.map((name, at) => pathParameter(name, route.params[at]!)),
    ...memberParameters(part('query')?.schema, 'query'),
    ...memberParameters(part('headers')?.schema, 'header'),
  ]
  const body = method === 'get' || method === 'head' ? undefined : part('body')
  const nestsFile =
    !!request &&
    withNested(request, plan.requests)
      .flatMap(rulesOf)
      .some(({ name }) => name === 'file' || name === 'mimes')
  const security = components.securityOf(route)
  return {
    operationId,
    summary: route.summary,
    parameters: parameters.length > 0 ? parameters : undefined,
    requestBody: body && requestBody(body, nestsFile || hasFile(body.schema)),
    responses: {
      ...successOf(route.target),
      ...failuresOf(route, { method, hasBody: !!body, isSecured: !!security }),
    },
    security,
  }
}

function pathParameter(name: string, { type, pattern, binding }: PlannedParam): object {
  const patterned = pattern !== undefined && !hasPlaceholder(pattern) && { pattern: `^(?:${pattern})$` }
  // Only the database knows the type of a key.
  const schema =
    binding && !patterned ? { type: ['string', 'integer'] } : { ...PARAM_SCHEMAS[type], ...patterned }
  return {
    name,
    in: 'path',
    required: true,
    description: binding && `The \`${binding.by}\` of the ${binding.model}`,
    schema,
  }
}

function memberParameters(schema: unknown, place: string): object[] {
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
  const types = withFile
    ? ['multipart/form-data']
    : ['application/json', ...(isObject ? ['application/x-www-form-urlencoded'] : [])]
  return {
    required: !isObject || 'required' in schema,
    content: Object.fromEntries(types.map((type) => [type, { schema: cited }])),
  }
}

function successOf(target: Target): object {
  const response = (description: string, type?: string, schema: object = { type: 'string' }): object => ({
    description,
    content: type && { [type]: { schema } },
  })
  if (target.kind === 'handler') return { 200: response("The handler's answer", 'application/json', {}) }
  if (target.kind === 'page') return { 200: response('A page', 'text/html') }
  if (target.kind === 'static')
    return { 200: response('The file', '*/*'), 404: response('There is no such file', 'text/plain') }
  if (target.kind === 'redirect') {
    return {
      [target.permanent === true ? 301 : 302]: {
        description: 'A redirect',
        headers: { Location: { schema: { type: 'string' } } },
      },
    }
  }
  const { json, text, html, status } = target
  const type =
    json !== undefined
      ? 'application/json'
      : html !== undefined
        ? 'text/html'
        : text !== undefined
          ? 'text/plain'
          : undefined
  const code = typeof status === 'string' ? 'default' : (status ?? (type ? 200 : 204))
  return { [code]: response('A fixed answer', type, json === undefined ? undefined : {}) }
}

function failuresOf(
  { params, request, middleware }: PlannedRoute,
  { method, hasBody, isSecured }: { method: string; hasBody: boolean; isSecured: boolean },
): object {
  const uses = (name: string): boolean => middleware.some((use) => use.name === name)
  const binds = params.some(({ binding }) => binding)
  const parses = binds || params.some(({ type, pattern }) => type !== 'string' || pattern)
  const failures: [status: number, happens: unknown, description: string, schema?: string][] = [
    [400, parses || hasBody, 'A parameter or the body is malformed'],
    [401, isSecured, 'The token is missing or wrong'],
    [403, request?.authorize, 'The action is not authorized', 'Forbidden'],
    [404, binds, 'There is no such row'],
    [413, hasBody, 'The body is too large'],
    [415, hasBody, 'The body is of an unsupported type'],
    [419, uses('csrf') && !/^(get|head|options)$/.test(method), 'The CSRF token is missing or wrong'],
    [
      422,
      hasBody || request?.query || request?.querySchema || request?.headers,
      'The input breaks a rule',
      'ValidationError',
    ],
    [429, uses('throttle'), 'There were too many requests'],
  ]
  const possible = failures.filter(([, happens]) => happens)
  return Object.fromEntries(
    possible.map(([status, , description, schema = 'Error']) => [
      status,
      { description, content: { 'application/json': { schema: { $ref: schemaReference(schema) } } } },
    ]),
  )
}
