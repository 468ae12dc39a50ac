// Which response an error gets.

import { STATUS_CODES } from 'node:http'
import { FrameworkError, HttpError, INTERNAL_ERROR, NOT_FOUND_TEXT, Refusal, refusalOf } from '../errors.js'
import { noteCaching } from './caching.js'
import type { Context } from './context.js'
import { BODY_HEADERS } from './headers.js'
import { setMiss } from './miss.js'
import { setJson, setResponse, TEXT_TYPE } from './response.js'

/** Who threw. Koa's middleware asks for a status in a way that other code may use by accident. */
export type Thrower = 'middleware' | 'stage'

/** Refusals whose text is under `message`, and not `error`. */
const WORDED_AS_LARAVEL = ['unauthenticated', 'unauthorized_action', 'invalid_signature']

/** The members that Koa reads from an error. */
interface KoaError extends Error {
  expose?: unknown
  status?: unknown
  statusCode?: unknown
  headers?: Record<string, string | string[]>
}

/** Sets the usual response, and gives its status. */
export function setErrorResponse(ctx: Context, thrown: Error, thrower: Thrower): number {
  const error = refusalOf(thrown) ?? thrown
  for (const name of BODY_HEADERS) ctx.res.removeHeader(name)
  noteCaching(ctx)
  if (error instanceof Refusal) {
    if (error.code !== 'not_found') setJson(ctx, error.statusCode, bodyOf(error))
    else if (error.message === NOT_FOUND_TEXT) setMiss(ctx)
    else setResponse(ctx, 404, TEXT_TYPE, error.message)
    return error.statusCode
  }
  const status = statusOf(error, thrower)
  const { expose, headers } = error as KoaError
  const isShown = status !== undefined && (error instanceof HttpError || expose === true)
  // No type yet: Koa would keep it for a text that a catching middleware sets instead.
  setResponse(ctx, status ?? 500, undefined, isShown ? bodyOf(error) : discreetBody(status))
  if (status && headers && (isShown || expose === false)) ctx.set(headers)
  return status ?? 500
}

function statusOf(error: KoaError, thrower: Thrower): number | undefined {
  const between = (low: number, high: number, status: unknown): number | undefined =>
    typeof status === 'number' && Number.isInteger(status) && status >= low && status <= high
      ? status
      : undefined
  if (error instanceof HttpError) return between(200, 599, error.statusCode)
  // As `ctx.throw` and http-errors make it.
  if (typeof error.expose === 'boolean') return between(400, 599, error.status ?? error.statusCode)
  // The status on an HTTP client's error is some other server's answer, and not meant for our client.
  const isOfClient = ['response', 'request', 'config', 'headers', '$metadata'].some((name) => name in error)
  return thrower === 'middleware' && !isOfClient
    ? between(400, 499, error.status ?? error.statusCode)
    : undefined
}

function discreetBody(status = 500): object {
  return status === 500 ? { ...INTERNAL_ERROR } : { error: STATUS_CODES[status] ?? String(status) }
}

function bodyOf(error: Error): object {
  if (error instanceof FrameworkError) return { ...error.body }
  const { message } = error
  if (error instanceof Refusal && error.code === 'validation_failed') return { message, errors: error.errors }
  return error instanceof Refusal && WORDED_AS_LARAVEL.includes(error.code) ? { message } : { error: message }
}
