import type { FromSchema } from 'json-schema-to-ts'
import { authorizeSchema, reference } from './accounts.js'
import { requestSchema } from './requests.js'
import { annotationProperties, responsesSchema } from './responses.js'
import { routeName, routeTargetProperties, targetProperties } from './targets.js'
import { dottedName, names, text } from './values.js'

export const METHODS = ['get', 'post', 'put', 'patch', 'delete', 'head', 'options', 'any'] as const
export const ACTIONS = ['index', 'show', 'store', 'update', 'destroy'] as const
export const PARAM_TYPES = ['string', 'i32', 'u32', 'integer', 'i64', 'u64', 'usize', 'uuid', 'slug'] as const

const oneMiddleware = {
  title: 'a middleware name, or one name with its options indented below it',
  type: ['string', 'object'],
  minLength: 1,
  minProperties: 1,
  maxProperties: 1,
} as const

export const middlewareSchema = {
  ...oneMiddleware,
  description: 'Middleware to run, outermost first: a name, `{ name: options }`, or a list of those.',
  type: ['string', 'object', 'array'],
  items: oneMiddleware,
} as const

export const routesSchema = {
  description: 'Routes, groups, resources and includes.',
  type: ['array', 'null'],
} as const

const param = {
  type: ['string', 'object'],
  if: { type: 'string' },
  then: { enum: PARAM_TYPES },
  additionalProperties: false,
  minProperties: 1,
  properties: {
    pattern: { ...text, description: 'A regular expression that the whole value must match.' },
    model: { ...text, description: 'The model whose row is fetched. By default the one of this name.' },
    by: { ...text, description: 'The column to look in. By default the key of the model.' },
    scope: {
      description: 'Columns that must equal other parameters, such as `post_id: post`.',
      type: 'object',
      additionalProperties: text,
    },
  },
} as const

const guards = {
  middleware: middlewareSchema,
  authorize: authorizeSchema,
  without: { ...names, description: 'Inherited middleware, or middleware groups, to leave out.' },
} as const

const inheritable = {
  ...guards,
  ...annotationProperties,
  host: {
    ...names,
    minItems: 1,
    title: "a host such as `api.example.com` or `'{tenant}.example.com'`, or a list of them",
    description: 'The hosts on which it answers. By default all.',
  },
  params: {
    description: 'Types and models of path parameters.',
    type: 'object',
    additionalProperties: param,
  },
} as const

const request = {
  ...requestSchema,
  description: 'The name of a request, or its rules written here.',
  type: ['string', 'object'],
} as const

const bodyLimit = {
  title: 'a size such as `5mb`',
  description: 'The largest body accepted, such as `5mb`.',
  type: ['integer', 'string'],
  minimum: 0,
  pattern: '^\\d+(\\.\\d+)? ?([kKmMgG]?[bB])?$|\\$\\{',
} as const

const summary = { description: 'One line for OpenAPI and the admin page.', type: 'string' } as const
const path = { title: 'a path such as `/users/{id}`', type: 'string' } as const
export const inAnyCase = (word: string): string =>
  word.replace(/./g, (letter) => `[${letter}${letter.toUpperCase()}]`)

export const routeSchema = {
  title: 'a route, group, resource or include',
  type: 'object',
  additionalProperties: false,
  patternProperties: {
    [`^(${METHODS.map(inAnyCase).join('|')})$`]: { description: 'A method, in any letter case.' },
  },
  properties: {
    get: { ...path, description: 'The path of a GET route, which also answers HEAD.' },
    post: { ...path, description: 'The path of a POST route.' },
    put: { ...path, description: 'The path of a PUT route.' },
    patch: { ...path, description: 'The path of a PATCH route.' },
    delete: { ...path, description: 'The path of a DELETE route.' },
    head: { ...path, description: 'The path of a HEAD route.' },
    options: { ...path, description: 'The path of an OPTIONS route.' },
    any: { ...path, description: 'The path of a route for every method that has none of its own.' },
    ...targetProperties,
    ...routeTargetProperties,
    methods: { ...names, minItems: 1, description: 'The methods that an `any` route takes.' },
    defaults: { description: 'Fixed members of `ctx.params`.', type: 'object' },
    bodyStream: { description: 'Leave the body in `ctx.req`, unread.', type: 'boolean' },
    name: { ...routeName, description: 'The name by which URLs are made.' },
    summary,
    responses: responsesSchema,
    ...inheritable,
    request,
    bodyLimit,
  },
} as const

export const groupSchema = {
  type: 'object',
  additionalProperties: false,
  required: ['routes'],
  properties: {
    group: { ...path, description: 'The path prefix of the routes inside.' },
    name: { ...routeName, description: 'The prefix of the route names inside.' },
    ...inheritable,
    routes: { ...routesSchema, title: 'a list of routes, indented below the group', type: 'array' },
  },
} as const

const actions = {
  ...names,
  if: { type: 'string' },
  then: { enum: ACTIONS },
  items: { enum: ACTIONS },
} as const

const action = {
  description: 'What only this action has.',
  type: 'object',
  additionalProperties: false,
  properties: {
    handler: { ...dottedName, description: 'The export that answers this action instead.' },
    ...guards,
    ...annotationProperties,
    summary,
    responses: responsesSchema,
  },
} as const

export const USUAL_PER_PAGE = 15
export const MOST_PER_PAGE = 100

const list = {
  description: 'What the query string of `index` may ask for.',
  type: 'object',
  additionalProperties: false,
  properties: {
    filter: { ...names, description: 'The columns that `filter[…]` may name.' },
    search: { ...names, description: 'The columns in which `q` looks.' },
    sort: { ...names, description: 'The columns that `sort` may name.' },
    include: { ...names, description: 'The relations that `include` may name.' },
    perPage: {
      title: `a whole number from 1 to ${MOST_PER_PAGE}`,
      description: `The rows on a page, unless the request asks otherwise. By default ${USUAL_PER_PAGE}.`,
      type: 'integer',
      minimum: 1,
      maximum: MOST_PER_PAGE,
    },
  },
} as const

export const resourceSchema = {
  type: 'object',
  additionalProperties: false,
  properties: {
    resource: { ...path, description: 'The path of a collection, which gets the five REST routes.' },
    handler: { ...dottedName, description: 'The module that exports the actions.' },
    model: { ...text, description: 'The model whose rows the actions serve, in place of a `handler`.' },
    scope: {
      description: 'Columns that must equal references, such as `user_id: user.id`.',
      type: 'object',
      additionalProperties: reference,
    },
    list,
    actions: {
      description: 'What only one action has.',
      type: 'object',
      additionalProperties: false,
      properties: { index: action, show: action, store: action, update: action, destroy: action },
    },
    name: { ...routeName, description: 'The prefix of the route names. By default the last segment.' },
    param: {
      ...text,
      description: 'The name of the parameter for one item. By default the name of the model, or else `id`.',
    },
    only: { ...actions, description: 'The actions to have.' },
    except: { ...actions, description: 'The actions to leave out.' },
    ...inheritable,
    requests: {
      description: 'Requests, by action.',
      type: 'object',
      additionalProperties: false,
      properties: { index: request, show: request, store: request, update: request, destroy: request },
    },
    bodyLimit,
  },
} as const

export const includeSchema = {
  type: 'object',
  additionalProperties: false,
  properties: {
    include: { ...text, description: 'A file of `routes` whose name starts with `_`, relative to this one.' },
  },
} as const

export const fallbackSchema = {
  type: 'object',
  additionalProperties: false,
  properties: { ...targetProperties, middleware: middlewareSchema },
} as const

export type RouteEntry = FromSchema<Omit<typeof routeSchema, 'patternProperties'>>
export type GroupEntry = FromSchema<typeof groupSchema>
export type ResourceEntry = FromSchema<typeof resourceSchema>
export type IncludeEntry = FromSchema<typeof includeSchema>
export type MiddlewareEntry = FromSchema<typeof middlewareSchema>
export type ParamEntry = FromSchema<typeof param>
export type ActionEntry = FromSchema<typeof action>
export type Action = (typeof ACTIONS)[number]
