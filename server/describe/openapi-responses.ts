// An operation's responses: its target's, the refusals on the way there, and those that the route declares.

import { STATUS_CODES } from 'node:http'
import { writtenOptionsOf } from '../middleware/index.js'
import type { Plan, PlannedResponse, PlannedRoute } from '../planned.js'
import { kindOf } from '../targets/index.js'
import { schemaReference, type Components } from './openapi-components.js'
import { isPaged, servedResource } from './openapi-lists.js'
import { describedAs } from './openapi-security.js'
import { isJsonType, mediaTypeOf, schemaOfResponse, successesOf } from './response-schema.js'

interface Operation {
  method: string
  operationId: string
  /** Whether its request has one. */
  hasBody: boolean
}

interface Failure {
  status: number
  description: string
  /** The name of its body's schema, where that is not the usual one. */
  schema?: string
}

const LOCATION = { Location: { description: 'The path of the new row', schema: { type: 'string' } } }

export function responsesOf(route: PlannedRoute, operation: Operation, components: Components): object {
  const { target, responses = {} } = route
  const isStore = servedResource(route)?.action === 'store'
  const declared = Object.entries(responses).map(([status, response]) => [
    status,
    {
      description: response.description ?? STATUS_CODES[status] ?? 'Any other answer',
      headers: isStore && status === '201' ? LOCATION : undefined,
      content: contentOf(response, `${operation.operationId} response`, components),
    },
  ])
  // What code answers is only a guess, which a declared success replaces.
  const isReplaced = (kindOf(target).runsCode || kindOf(target).relays) && successesOf(route).length > 0
  return {
    ...(isReplaced ? {} : kindOf(target).responses(target)),
    ...failuresOf(route, operation, components.plan),
    ...Object.fromEntries(declared),
  }
}

function contentOf(response: PlannedResponse, name: string, components: Components): object | undefined {
  const type = mediaTypeOf(response)
  if (!type) return undefined
  if (response.kind === 'schema') return { [type]: { schema: components.written(response.schema, name) } }
  const schema = schemaOfResponse(response, components.plan, (model) => components.row(model))
  return { [type]: { schema: schema ?? (isJsonType(type) ? {} : { type: 'string' }) } }
}

function failuresOf(route: PlannedRoute, { method, hasBody }: Operation, plan: Plan): object {
  const failures = [...ownFailuresOf(route, hasBody, plan), ...refusalsOf(route, method)]
  return Object.fromEntries(
    failures.map(({ status, description, schema = 'Error' }) => [
      status,
      { description, content: { 'application/json': { schema: { $ref: schemaReference(schema) } } } },
    ]),
  )
}

function ownFailuresOf(route: PlannedRoute, hasBody: boolean, plan: Plan): Failure[] {
  const { params, request, authorize, resource } = route
  const binds = params.some(({ binding }) => binding)
  const parses = binds || params.some(({ type, pattern }) => type !== 'string' || pattern)
  const action = servedResource(route)?.action
  const readsList = isPaged(route) || action === 'index' || action === 'show'
  const validates = hasBody || readsList || request?.query || request?.querySchema || request?.headers
  // A scope refuses a reference that has no value, and finds no row for one that its column cannot hold.
  const isScoped = resource !== undefined && resource.scope.length > 0
  const failures: [happens: unknown, Failure][] = [
    [parses || hasBody, { status: 400, description: 'A parameter or the body is malformed' }],
    [
      authorize.length > 0 || isScoped,
      { status: 403, description: 'The action is not authorized', schema: 'Forbidden' },
    ],
    [binds || isScoped, { status: 404, description: 'There is no such row' }],
    [mayBreakKey(route, plan), { status: 409, description: 'A unique or foreign key would be broken' }],
    [hasBody, { status: 413, description: 'The body is too large' }],
    [hasBody, { status: 415, description: 'The body is of an unsupported type' }],
    [validates, { status: 422, description: 'The input breaks a rule', schema: 'ValidationError' }],
  ]
  return failures.flatMap(([happens, failure]) => (happens ? failure : []))
}

function mayBreakKey(route: PlannedRoute, { models }: Plan): boolean {
  const resource = servedResource(route)
  if (resource?.action === 'destroy') return !models.get(resource.model)!.softDeletes
  return resource?.action === 'store' || resource?.action === 'update'
}

function refusalsOf({ middleware }: PlannedRoute, method: string): Failure[] {
  const refusals = middleware.flatMap((use) => {
    const { refusal = [], otherRefusals } = describedAs(use) ?? {}
    return [refusal, otherRefusals?.(writtenOptionsOf(use)) ?? []].flat()
  })
  return refusals
    .filter(({ sparesMethods = [] }) => !sparesMethods.includes(method.toUpperCase()))
    .map(({ status, description, member }) => ({ status, description, schema: member && 'Forbidden' }))
}
