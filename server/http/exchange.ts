import type { Layer, MatchResult } from '@koa/router'
import type { Knex } from 'knex'
import type Koa from 'koa'
import type { Model } from '../database/model.js'
import type { Selection } from '../database/selection.js'
import type { HttpError } from '../errors.js'
import type { Logger } from '../log/logger.js'
import type { PlannedRoute } from '../planned.js'
import type { ParamTexts } from '../routing/route-index.js'
import type { Here, UrlBuilder, UrlValues } from '../routing/url.js'
import type { RateLimit, Session, SigningOptions } from './account-types.js'
import type { Context } from './context.js'
import type { OpenStreams } from './open-streams.js'
import type { Page, PageOptions } from './page-types.js'

/** Gives a reply to use instead of the standard one, or nothing. */
export type ErrorHook = (error: Error & Partial<Pick<HttpError, 'statusCode'>>, ctx: Context) => unknown

export type Sharer = (ctx: Context) => object | Promise<object>

/** The first HTML page, split where the page object goes, and the version of the assets that it loads. */
export interface Shell {
  before: string
  after: string
  version: string | null
}

/** Tells the app's own credentials from those that a proxy passes on. */
export interface CredentialFilter {
  /** What is left of a request's header, if anything. The name is in lower case. */
  outgoing(name: string, value: string): string | undefined
  setsCookie(setCookie: string): boolean
}

/** What a release offers to its requests. */
export interface ReleaseView {
  route: UrlBuilder
  /** Some route is for one host only. */
  hasHosts: boolean
  /** What a proxy in front strips from each path, such as `/shop`. */
  basePath: string
  openStreams: OpenStreams
  signedRoute: (name: string, params?: UrlValues, options?: SigningOptions, here?: Here) => string
  /** Its members are known to `accounts/`. */
  accounts: { authFor(ctx: Context): object | undefined; credentials: CredentialFilter }
  rateLimit: RateLimit
  /** Whether the `cors` of a route, or of the fallback, lets an origin send credentials. */
  trustsOrigin: (route: PlannedRoute | undefined, origin: string) => boolean
  resolve: Context['resolve']
  errorHooks: readonly ErrorHook[]
  logger: Logger
  /** Takes environment values out of an error's text. */
  redact: (text: string) => string
  /** The Koa app of the release's code: the server's, unless the code has asked for its own. */
  koa: () => Koa
  appKey: () => string
  shell: Shell
  /** Each gives props for every Inertia page. */
  sharers: readonly Sharer[]
  database: { readonly knex: Knex }
  models: Readonly<Record<string, Model>>
  paginate: (ctx: Context, query: Knex.QueryBuilder, options?: PageOptions) => Promise<Page<unknown>>
}

/** What one response leaves for the next page. */
export interface Flash {
  data?: Record<string, unknown>
  errors?: Record<string, string>
  bag?: string
}

/** A write of a model resource. */
export interface Write {
  action: 'store' | 'update'
  /** The declared members of the body, as they were sent. */
  sent: Record<string, unknown>
  /** For an update that no handler answers: the row's values for those members. */
  stored?: Record<string, unknown>
}

/** How a request found its route. */
export interface Routing {
  router: { routeAt(method: string, parts: string[], host: string): PlannedRoute | undefined }
  /** The name of the host. It is empty in an app whose routes have none. */
  host: string
  match: MatchResult
  /** Absent for the fallback and the misses. */
  layer: (Layer & { route: PlannedRoute }) | undefined
}

export const EXCHANGE = Symbol('waybill.exchange')

const NO_TEXTS: ParamTexts = Object.freeze({})

/** What Waybill knows of one request, kept apart from what the app sees. */
export class Exchange {
  /** The decoded text of each path parameter. */
  texts = NO_TEXTS
  routing!: Routing
  /** Middleware may read the response, so all of it must be in Koa's own places. */
  observed = true
  /** The content type, while nobody could have looked for it among the headers. */
  contentType: string | undefined = undefined
  /** The error that the response already answers. */
  answered: unknown = undefined
  /** The error of which listeners were told, and which is in the log if it belongs there. */
  emitted: Error | undefined = undefined
  /** The log has named a middleware that left the request without an answer. */
  wentSilent = false
  /** The caching headers that were meant for a success, with their values. */
  successCaching: [name: string, value: unknown][] | undefined = undefined
  /** A body that had to become JSON text early, and the value that it stands for. */
  exact: { text: string; value: unknown } | undefined = undefined
  /** The route's own limit, in bytes. */
  bodyLimit: number | undefined = undefined
  reading: Promise<void> | undefined = undefined
  valid: Record<'body' | 'query' | 'headers', unknown> | undefined = undefined
  /** For an action of a model resource: the rows that this request may reach. */
  selection: Selection | undefined = undefined
  write: Write | undefined = undefined
  /** Which fields to validate, where a client asked for some only. */
  wantedFields: ((key: string) => boolean) | undefined = undefined
  /** Answers in place of the route's target. */
  instead: ((ctx: Context) => void) | undefined = undefined
  flash: Flash | undefined = undefined
  /** Waybill's own, once it is open, whatever middleware has put in `ctx.session`. */
  session: Session | undefined = undefined
  /** Ends its event stream in a way that the client takes for a close. */
  endStream: (() => void) | undefined = undefined
  /** Behind `auth`: has a socket ended when the login ends. It gives a function to call once that has closed. */
  watchLogin: ((end: () => void) => () => void) | undefined = undefined
  /** The bytes that were read of the body, for a route that passes them on. `overflow` is the limit that they passed. */
  recording: { chunks: Buffer[]; overflow: number | undefined; stop(): void } | undefined = undefined
  /** The upstream that was asked last, as the manifest names it. */
  upstream: string | undefined = undefined
  /** Behind `ctx.signal`. It is made when first asked for. */
  aborting: AbortController | undefined = undefined
  /** Its time is up and it has had its answer, so whatever its code still gives is dropped. */
  isOverdue = false
  /** It no longer counts for its release. */
  hasLeft = false
  /** Runs once both the chain and the response have ended. */
  cleanUp: (() => void) | undefined = undefined

  constructor(readonly view: ReleaseView) {}
}

export function exchangeOf(ctx: object): Exchange {
  return (ctx as { [EXCHANGE]: Exchange })[EXCHANGE]
}
