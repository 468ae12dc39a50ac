import type { Router } from '@koa/router'
import type { Knex } from 'knex'
import type Koa from 'koa'
import type { ServiceKey } from '../code/services.js'
import type { Model } from '../database/model.js'
import type { Log } from '../log/logger.js'
import type { Variables } from '../manifest/environment.js'
import type { UrlValues } from '../routing/url.js'
import type { Auth, RateLimit, Session, SigningOptions } from './account-types.js'
import type { Paginate } from './page-types.js'

/* eslint-disable @typescript-eslint/no-empty-object-type -- `waybill generate-types` fills these in */

/** The app's named routes: for each its `params`, its `url` parameters, its `valid` input, and any `user` and `result`. */
export interface Routes {}

/** The row of each of the app's models. */
export interface Rows {}

/** For each model that has relations, what each of them gives. */
export interface Relations {}

/** The `user`, if the manifests have `auth`, and `session`, if a route has the built-in one. */
export interface Accounts {}

/** What middleware leaves in `ctx.state`. An app may add its own members by declaration merging. */
export interface State {
  /** The token's claims, behind `jwt`. */
  auth?: { sub?: string; [claim: string]: unknown }
  /** Behind `logger`, or once `ctx.log` has written a line. */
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
  : { [Name in keyof Rows]: Model<Rows[Name] & object, Name extends keyof Relations ? Relations[Name] : {}> }

export type RouteParams<Name> = PartOf<Name, 'url', UrlValues>

export type RouteUrl = <Name extends RouteName>(
  name: Name,
  ...rest: {} extends RouteParams<Name>
    ? [params?: RouteParams<Name>, query?: UrlValues]
    : [params: RouteParams<Name>, query?: UrlValues]
) => string

export type SignedRouteUrl = <Name extends RouteName>(
  name: Name,
  ...rest: {} extends RouteParams<Name>
    ? [params?: RouteParams<Name>, options?: SigningOptions]
    : [params: RouteParams<Name>, options?: SigningOptions]
) => string

type User = Accounts extends { user: infer Row } ? Row : Values

interface AccountMembers<Name> {
  /** The row that `auth` found. */
  user: PartOf<Name, 'user', User | undefined>
  /** Logs users in and out. The manifests need `auth` for it. */
  auth: Auth<User>
  /** Behind `session` or `auth`. */
  session: Session
}

/** Middleware from npm has these names too, so an app has only those that it may use, and has not typed itself. */
type AccountMembersInUse = Exclude<
  [keyof Routes] extends [never]
    ? keyof AccountMembers<never>
    : keyof Accounts | (Accounts extends { user: unknown } ? 'auth' : never),
  keyof Koa.ExtendableContext
>

/** Middleware from npm may have these names too. */
interface YieldingMembers {
  /** Aborts when the client leaves, or when a `timeout` is up. */
  signal: AbortSignal
  /** The page of a query's rows that the request asks for, with `page` and `per_page`. */
  paginate: Paginate
  /** Limits how often something happens, with the counts that `throttle` uses. */
  rateLimit: RateLimit
}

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
  /** The server's log, with the request's id. */
  log: Log
  /** The app's environment variables. */
  env: Variables
  /** The release's routes, as layers of @koa/router. */
  router: Router
  /** Plain knex. */
  db: Knex
  models: Models
  /** The encoded path of a named route. Throws on an unknown name or a missing parameter. */
  route: RouteUrl
  /** Like `route`, with a signature that the middleware `signed` asks for. */
  signedRoute: SignedRouteUrl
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
  Members<Name> &
    Pick<AccountMembers<Name>, AccountMembersInUse> &
    Omit<YieldingMembers, keyof Koa.ExtendableContext>
>

/** What a route's `responses` allow its handler to return. */
type Result<Name> = PartOf<Name, 'result', unknown>

/**
 * Returns JSON data, text, a Buffer, a stream, a reply or nothing.
 *
 * @example
 * export const show: Handler<'users.show'> = ({ params }) => params.user
 */
export type Handler<Name extends RouteName | undefined = undefined> = (
  ctx: Context<Name>,
) => Result<Name> | PromiseLike<Result<Name>>

/** Koa's `(ctx, next)`. It may return a reply to stop the chain. */
export type Middleware = (ctx: Context, next: () => Promise<void>) => unknown
