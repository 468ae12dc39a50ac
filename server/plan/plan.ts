import type { InertiaEntry } from '../../schemas/declarations.js'
import type { METHODS, PARAM_TYPES } from '../../schemas/routes.js'
import type { RedirectEntry, RespondEntry } from '../../schemas/targets.js'
import type { Source } from '../diagnostics/report.js'
import type { Segment } from './path.js'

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
  middlewareGroups: Map<string, { used: boolean; source: Source }>
  /** Names under `without` that took nothing away. */
  idleExclusions: Reference[]
  models: Map<string, PlannedModel>
  requests: Map<string, PlannedRequest>
  inertia?: { settings: NonNullable<InertiaEntry>; sources: Record<string, Source> }
  /** Environment names that have no default. */
  variables: Reference[]
  /** A manifest could not be read, so a name that is missing may stand in it. */
  partial: boolean
}

export type Method = Uppercase<(typeof METHODS)[number]>
export type ParamType = (typeof PARAM_TYPES)[number]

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

export interface PlannedRoute extends Endpoint {
  method: Method
  /** In full, spelt with braces: `/api/users/{id}`. */
  path: string
  segments: Segment[]
  /** In the order of the path. */
  params: PlannedParam[]
  name?: string
  summary?: string
  request?: PlannedRequest
  bodyLimit?: string | number
}

export type Target = { source: Source } & (
  | { kind: 'handler'; name: string }
  | ({ kind: 'respond' } & RespondEntry)
  | ({ kind: 'redirect' } & Exclude<RedirectEntry, string>)
  | { kind: 'static'; folder: string }
  | { kind: 'page'; component: string; props: Record<string, unknown> }
)

/** One declaration of a middleware. All routes under it share this object, and one instance. */
export interface MiddlewareUse extends Reference {
  /** Tells the declaration from others, and stays the same when lines move or options change. */
  id: string
  options?: unknown
  /** Where each option was written. */
  optionSources: Record<string, Source>
}

export interface PlannedParam extends Reference {
  optional: boolean
  type: ParamType
  pattern?: string
  binding?: PlannedBinding
}

export interface PlannedBinding {
  model: string
  /** The column to look in. */
  by: string
  /** Column to parameter. A bound parameter stands for its row's key, and comes earlier in the path. */
  scope: Record<string, string>
  source: Source
}

export interface PlannedModel extends Reference {
  table: Reference
  key: Reference
  hidden: Reference[]
  /** `name` is the column. */
  casts: (Reference & { type: string })[]
}

export interface PlannedRequest {
  /** Absent when it is written inline. */
  name?: string
  authorize?: Reference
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
}
