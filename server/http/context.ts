import type Koa from 'koa'
import type { Knex } from 'knex'
import type { ServiceKey } from '../code/services.js'
import type { Model } from '../database/model.js'
import type { UrlValues } from '../plan/url.js'

/* eslint-disable @typescript-eslint/no-empty-object-type -- `waybill generate-types` fills these in */

/** The app's named routes: for each its `params`, its `url` parameters and its `valid` input. */
export interface Routes {}

/** The row of each of the app's models. */
export interface Rows {}

/** What middleware leaves in `ctx.state`. An app may add its own members by declaration merging. */
export interface State {
  /** The token's claims, behind `jwt`. */
  auth?: { sub?: string; [claim: string]: unknown }
  /** Behind `logger`. */
  requestId?: string
  /** Behind `csrf`, for the `_token` field of a plain form. */
  csrfToken?: string
  [key: string]: unknown
}

type Values = Record<string, unknown>

export type RouteName = [keyof Routes] extends [never] ? string : keyof Routes & string

/** One part of a route's generated type, or `Loose` where none was generated. */
type PartOf<Name, Part extends string, Loose> = Name extends keyof Routes
  ? Routes[Name] extends Record<Part, infer Type>
    ? Type
    : Loose
  : Loose

export type Models = [keyof Rows] extends [never]
  ? Record<string, Model>
  : { [Name in keyof Rows]: Model<Rows[Name] & object> }

export type RouteParams<Name> = PartOf<Name, 'url', UrlValues>

export type RouteUrl = <Name extends RouteName>(
  name: Name,
  ...rest: {} extends RouteParams<Name>
    ? [params?: RouteParams<Name>, query?: UrlValues]
    : [params: RouteParams<Name>, query?: UrlValues]
) => string

interface Members<Name> {
  /** Parsed values and bound rows. Middleware runs before that, and sees the decoded text. */
  params: PartOf<Name, 'params', Values>
  /** The decoded text of a path parameter. Throws a 400 when there is none. */
  param: (name: string) => string
  /** Input that passed the route's rules: converted, and only what they declare. */
  valid: PartOf<Name, 'valid', Record<'body' | 'query' | 'headers', Values>>
  request: {
    /** The parsed body, or its bytes if it is of no type that Waybill reads. */
    body?: unknown
    /** The bytes of the body after decompression. A multipart body is streamed, and has none. */
    rawBody?: Buffer
  }
  /** Reads the body now, for middleware that needs it before its turn. */
  readBody: () => Promise<unknown>
  /** Plain knex. */
  db: Knex
  models: Models
  /** The encoded path of a named route. Throws on an unknown name or a missing parameter. */
  route: RouteUrl
  /** A service from `bootstrap.ts`. */
  resolve: <T>(key: ServiceKey<T>) => T
  /** Whether the Inertia.js client sent the request. */
  isInertia: boolean
  /** The asset version that the Inertia.js client has. */
  inertiaVersion: string | undefined
  /** The name of the route that matched. */
  routerName?: string
  /** The path pattern of the route that matched. */
  _matchedRoute?: string
}

/** Koa's context, with Waybill's members. */
export type Context<Name extends RouteName | undefined = undefined> = Koa.ParameterizedContext<
  State,
  Members<Name>
>

/**
 * Returns JSON data, text, a Buffer, a stream, a reply or nothing.
 *
 * @example
 * export const show: Handler<'users.show'> = ({ params }) => params.user
 */
export type Handler<Name extends RouteName | undefined = undefined> = (ctx: Context<Name>) => unknown

/** Koa's `(ctx, next)`. It may return a reply to stop the chain. */
export type Middleware = (ctx: Context, next: () => Promise<void>) => unknown
