import type { Knex } from 'knex'
import type { Model } from '../database/model.js'
import type { Shell } from '../inertia/shell.js'
import type { Logger } from '../log.js'
import type { ParamTexts } from '../plan/route-index.js'
import type { UrlBuilder } from '../plan/url.js'
import type { Context } from './context.js'
import type { HttpError } from '../errors.js'

/** Gives a reply to use instead of the standard one, or nothing. */
export type ErrorHook = (error: Error & Partial<Pick<HttpError, 'statusCode'>>, ctx: Context) => unknown

export type Sharer = (ctx: Context) => object | Promise<object>

/** What a release offers to its requests. */
export interface Site {
  route: UrlBuilder
  resolve: Context['resolve']
  errorHooks: readonly ErrorHook[]
  logger: Logger
  appKey: () => string
  shell: Shell
  /** Each gives props for every Inertia page. */
  sharers: readonly Sharer[]
  database: { readonly knex: Knex }
  models: Readonly<Record<string, Model>>
}

/** What one response leaves for the next page. */
export interface Flash {
  data?: Record<string, unknown>
  errors?: Record<string, string>
  bag?: string
}

export const EXCHANGE = Symbol('waybill.exchange')

const NO_TEXTS: ParamTexts = Object.freeze({})

/** What Waybill knows of one request, kept apart from what the app sees. */
export class Exchange {
  /** The decoded text of each path parameter. */
  texts = NO_TEXTS
  /** Middleware may read the response, so all of it must be in Koa's own places. */
  observed = true
  /** The content type, while nobody could have looked for it among the headers. */
  contentType: string | undefined = undefined
  /** The error that the response already answers. */
  answered: unknown = undefined
  /** A body that had to become JSON text early, and the value that it stands for. */
  exact: { text: string; value: unknown } | undefined = undefined
  /** The route's own limit, in bytes. */
  bodyLimit: number | undefined = undefined
  reading: Promise<void> | undefined = undefined
  valid: Record<'body' | 'query' | 'headers', unknown> | undefined = undefined
  /** Which fields to validate, where a client asked for some only. */
  wantedFields: ((key: string) => boolean) | undefined = undefined
  /** Answers in place of the route's target. */
  instead: ((ctx: Context) => void) | undefined = undefined
  flash: Flash | undefined = undefined
  /** Runs once both the chain and the response have ended. */
  cleanUp: (() => void) | undefined = undefined

  constructor(readonly site: Site) {}
}

export function exchangeOf(ctx: object): Exchange {
  return (ctx as { [EXCHANGE]: Exchange })[EXCHANGE]
}
