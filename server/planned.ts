// The plan's data, which every later part reads. `plan/` builds it.

import type { InertiaEntry } from '../schemas/declarations.js'
import type { Action } from '../schemas/routes.js'
import type { Expectation } from '../schemas/tests.js'
import type { Source } from './diagnostics/report.js'
import type { Segment } from './routing/path.js'
import type { Host, Param, Route } from './routing/route.js'

/**
 * What the manifests say, as flat plain data: groups resolved, one entry a route. Placeholders
 * such as `${SECRET}` stand unexpanded, so a plan is safe to show.
 */
export interface Plan {
  routes: PlannedRoute[]
  fallback?: Endpoint
  globalMiddleware: MiddlewareUse[]
  /** Every declaration, also those of unused middleware groups. */
  middleware: MiddlewareUse[]
  middlewareGroups: Map<string, { used: boolean; members: MiddlewareUse[]; source: Source }>
  /** The names that have a file in the app's folder of middleware. */
  ownMiddleware: ReadonlySet<string>
  /** Names under `without` that took nothing away. */
  idleExclusions: Reference[]
  models: Map<string, PlannedModel>
  requests: Map<string, PlannedRequest>
  inertia?: { settings: NonNullable<InertiaEntry>; sources: Record<string, Source> }
  /** Which rows are users. */
  auth?: PlannedAuth
  session: { lifetime: Reference; cookie: Reference; domain?: Reference; isDeclared: boolean }
  policies: Policy[]
  tests: PlannedTest[]
  /** Environment names that have no default, and that serving needs. */
  variables: Reference[]
  /** A manifest could not be read, so a name that is missing may stand in it. */
  partial: boolean
}

/** A name, and where it was written. */
export interface Reference {
  name: string
  source: Source
}

/** What a route and the fallback have in common. */
export interface Endpoint {
  target: Target
  /** The whole chain, outermost first: global middleware, the groups', its own. */
  middleware: MiddlewareUse[]
  source: Source
}

export interface PlannedRoute extends Endpoint, Route {
  params: PlannedParam[]
  /** All must pass. The outermost group's come first, and the request's last. */
  authorize: Authorization[]
  summary?: string
  request?: PlannedRequest
  bodyLimit?: string | number
  bodyStream?: boolean
  defaults?: Record<string, unknown>
  annotations: Annotations
  /** By status, or `default`. */
  responses?: Record<string, PlannedResponse>
  /** For an action of a resource that has a `model`, also where a handler answers it. */
  resource?: PlannedResource
}

export interface Annotations {
  tags: string[]
  description?: string
  deprecated?: boolean
}

export type PlannedResponse = ResponseShape & { description?: string; source: Source }

type ResponseShape =
  /** `include` has the relations that a request may add to each row. */
  | { kind: 'model' | 'list' | 'page'; model: string; include: string[] }
  | { kind: 'schema'; schema: PlannedSchema['schema']; type?: string }
  | { kind: 'type'; type: string }
  | { kind: 'empty' }

export interface PlannedResource {
  model: string
  action: Action
  /** The parameter for one item, and the column that it is looked up in. */
  param: string
  by: string
  /** Each column must equal its reference. */
  scope: { column: Reference; value: Reference }[]
  list: PlannedList
  /** What `store` or `update` takes from the validated body. */
  fields: WrittenField[]
}

export interface WrittenField extends Reference {
  holds: 'value' | 'structure' | 'file'
  /** It has the rule `present`. */
  isPresent?: boolean
}

export interface PlannedList extends Record<'filter' | 'search' | 'sort' | 'include', Reference[]> {
  perPage: number
}

/** Its other members are those that its entry in `targets/` gives it. */
export interface Target {
  /** The manifest's key, such as `handler`. */
  kind: string
  source: Source
}

/** One declaration of a middleware. All routes under it share this object, and one instance. */
export interface MiddlewareUse extends Reference {
  /** Tells the declaration from others, and stays the same when lines move or options change. */
  id: string
  /** No built-in is meant: the app has a file of this name, or lacks what the built-in of this name needs. */
  isOwn: boolean
  options?: unknown
  /** Where each option was written. */
  optionSources: Record<string, Source>
}

export interface PlannedParam extends Reference, Param {
  binding?: PlannedBinding
}

export interface PlannedBinding {
  model: string
  /** The column to look in. */
  by: string
  /** Column to parameter. A bound parameter stands for its row's key, and comes earlier in the path. */
  scope: Record<string, string>
  /** How many of the route's `authorize` stand on groups whose paths end before this parameter. */
  outerAuthorize: number
  /** The row is fetched for the sake of a `scope` alone, and the parameter stays as it is. */
  isOnlyChecked: boolean
  source: Source
}

export interface PlannedModel extends Reference {
  table: Reference
  key: Reference
  hidden: Reference[]
  /** `name` is the column. */
  casts: (Reference & { type: string })[]
  /** Each is the place of its key, if that is true. */
  timestamps?: Source
  softDeletes?: Source
  relations: PlannedRelation[]
}

export interface PlannedRelation extends Reference {
  kind: 'belongsTo' | 'hasMany'
  model: Reference
  /** The column that points: the model's own for `belongsTo`, and the other's for `hasMany`. */
  key: Reference
}

export interface PlannedRequest {
  /** Absent when it is written inline. */
  name?: string
  authorize: Authorization[]
  body?: PlannedField[]
  query?: PlannedField[]
  headers?: PlannedField[]
  bodySchema?: PlannedSchema
  querySchema?: PlannedSchema
  messages: Record<string, string>
  source: Source
}

export interface PlannedSchema {
  schema: Record<string, unknown> | boolean
  source: Source
}

/** `name` is the key as written, such as `items.*.name`. */
export interface PlannedField extends Reference {
  rules: PlannedRule[]
}

export interface PlannedRule extends Reference {
  /** The key of its field. */
  field: string
  /** All after the first colon. */
  argument?: string
  /** Beside `argument`, for a rule that is written as a mapping. */
  options?: { values: Record<string, unknown>; sources: Record<string, Source> }
  /** The app's own name for the rules that this one is among. */
  namedAs?: string
  /** Set once an environment value has been filled in. */
  secret?: boolean
}

export interface PlannedAuth {
  model: Reference
  username: Reference
  /** Absent for users without passwords. */
  password?: Reference
}

export type Authorization =
  ({ kind: 'function' } & Reference) | { kind: 'allOf' | 'anyOf'; parts: Authorization[] } | Condition

/** `value` and `other` are dotted paths such as `user.id`. */
export type Condition =
  | { kind: 'in' | 'has'; value: Reference; wanted: (string | number | boolean)[] }
  | { kind: 'sameAs'; value: Reference; other: Reference }

export interface Policy extends Reference {
  under: Segment[]
  /** Absent for all of them. */
  hosts?: Host[]
  /** In capitals. Absent for all of them. */
  methods?: string[]
  /** Each item is a choice of names, of which a route needs one. */
  middleware: string[][]
  authorized: boolean
  validated: boolean
  except: Exception[]
}

/** `name` is as it was written: a route's name, or else its method and path. */
export interface Exception extends Reference {
  /** Absent for every method. */
  method?: string
  /** Without the names of its parameters. Absent for a route's name. */
  path?: string
  /** Likewise. Absent for the path on every host. */
  host?: string
}

export interface PlannedTest extends Reference {
  isGate: boolean
  steps: TestStep[]
}

/** Its texts may hold `{{name}}`, for what an earlier step captured. */
export interface TestStep {
  method: string
  path: string
  headers: Record<string, string | number | boolean>
  json?: unknown
  form?: Record<string, unknown>
  expect: Expectation
  /** From a name to the place of its value, such as `json.id`. */
  capture: Record<string, string>
  source: Source
}
