// Routing: how paths are written, which route a URL leads to, and the URL of a route.

import type { METHODS, PARAM_TYPES } from '../../schemas/routes.js'
import type { Segment } from './path.js'

export type Method = Uppercase<(typeof METHODS)[number]>
export type ParamType = (typeof PARAM_TYPES)[number]

/** A route, as far as finding it and making its URL need it. */
export interface Route {
  method: Method
  /** In full, spelt with braces: `/api/users/{id}`. */
  path: string
  segments: Segment[]
  /** Those of the host, and then those of the path, in their order. */
  params: Param[]
  name?: string
  /** Absent for a route of every host. */
  host?: Host
  /** The methods that an `any` route is narrowed to. */
  methods?: string[]
  /** Between it and its rival, of `any` or of the request's own method, the more specific one wins. */
  isEager?: boolean
}

export interface Host {
  /** As it may be shown: a placeholder stays, also once `labels` have its value. */
  pattern: string
  labels: Segment[]
}

/** Such as `GET api.example.com/users/{id}`. */
export function labelOf({
  method,
  methods,
  host,
  path,
}: Pick<Route, 'method' | 'methods' | 'host' | 'path'>): string {
  return `${methods?.join('|') ?? method} ${host?.pattern ?? ''}${path}`
}

/** Whether a request with this method can reach the route. One for GET answers HEAD too. */
export function takesMethod({ method, methods }: Pick<Route, 'method' | 'methods'>, asked: string): boolean {
  const own = methods ?? [method]
  return own.includes('ANY') || own.includes(asked) || (asked === 'HEAD' && own.includes('GET'))
}

export interface Param {
  name: string
  optional: boolean
  /** It is a label of the host, and no part of the path. */
  inHost?: boolean
  type: ParamType
  pattern?: string
  /** A row can stand for the value, which is then that of its column `by`. */
  binding?: { by: string }
}
