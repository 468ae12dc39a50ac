import { inspect } from 'node:util'
import type { Context } from './context.js'
import { FrameworkError, HttpError, INTERNAL_ERROR, Refusal } from '../errors.js'
import { exchangeOf } from './exchange.js'
import { APPLY, Reply } from './reply.js'
import { setJson, setResponse, TEXT_TYPE } from './response.js'

/** Headers that describe the body which an error replaces. */
const STALE_HEADERS = [
  'content-type',
  'content-length',
  'content-encoding',
  'content-disposition',
  'etag',
  'last-modified',
  'location',
]

/** What `ctx.throw` makes. A bare `status`, as on an HTTP client's error, is not meant for our client. */
interface ExposedError extends Error {
  expose?: unknown
  status?: unknown
  headers?: Record<string, string | string[]>
}

function statusOf(error: Error): number | undefined {
  if (error instanceof HttpError) {
    const { statusCode } = error
    return Number.isInteger(statusCode) && statusCode >= 200 && statusCode < 600 ? statusCode : undefined
  }
  const { expose, status } = error as ExposedError
  return expose === true && typeof status === 'number' && status >= 400 && status < 500 ? status : undefined
}

function bodyOf(error: Error): object {
  if (error instanceof FrameworkError) return { ...error.body }
  const { message } = error
  if (error instanceof Refusal && error.code === 'validation_failed') return { message, errors: error.errors }
  return error instanceof Refusal && error.code === 'unauthorized_action' ? { message } : { error: message }
}

export function logFailure(ctx: Context, error: unknown): void {
  const { method, path, routerName: route } = ctx
  const { requestId } = ctx.state
  exchangeOf(ctx).site.logger.error(
    { err: error, method, path, route, requestId },
    `${method} ${path} failed`,
  )
}

/**
 * Answers an error. A refusal ends there; anything else then travels on through `await next()`, so that
 * middleware can catch it.
 */
export async function fail(ctx: Context, thrown: unknown): Promise<void> {
  const exchange = exchangeOf(ctx)
  if (exchange.answered !== thrown || thrown === undefined) {
    exchange.answered = thrown
    // A thrown reply is how code deep below a handler gives an answer of its own.
    if (thrown instanceof Reply) await thrown[APPLY](ctx, 500)
    else
      await answer(
        ctx,
        thrown instanceof Error ? thrown : new Error(`A non-error was thrown: ${inspect(thrown)}`),
      )
  }
  if (thrown instanceof Refusal) return
  // Koa's error middleware reads `error.status` as a number.
  if (thrown instanceof HttpError) {
    Reflect.defineProperty(thrown, 'status', { value: thrown.statusCode, configurable: true, writable: true })
  }
  throw thrown
}

async function answer(ctx: Context, error: Error): Promise<void> {
  const { res } = ctx
  const wasSent = res.headersSent
  if (!wasSent) await setErrorResponse(ctx, error)
  // What `app.onError` turned into the client's fault is no failure of the server.
  if (wasSent || res.statusCode >= 500) logFailure(ctx, error)
  // Part of a success is out. Only a broken connection tells the client that it is not the whole.
  if (wasSent && !res.writableEnded) res.destroy()
}

async function setErrorResponse(ctx: Context, error: Error): Promise<void> {
  const status = statusOf(error)

  ctx.respond = true
  try {
    for (const name of STALE_HEADERS) ctx.res.removeHeader(name)
    setStandardResponse(ctx, error, status)
    for (const hook of exchangeOf(ctx).site.errorHooks) {
      const reply = await hook(error, ctx)
      if (reply instanceof Reply) return await reply[APPLY](ctx, status ?? 500)
    }
  } catch (second) {
    logFailure(ctx, second)
    setJson(ctx, 500, { ...INTERNAL_ERROR })
  }
}

function setStandardResponse(ctx: Context, error: Error, status: number | undefined): void {
  if (error instanceof Refusal) {
    if (error.code === 'not_found') setResponse(ctx, 404, TEXT_TYPE, error.message)
    else setJson(ctx, error.statusCode, bodyOf(error))
    return
  }
  // No type yet: Koa would keep it for a text that a catching middleware sets instead.
  setResponse(ctx, status ?? 500, undefined, status ? bodyOf(error) : { ...INTERNAL_ERROR })
  const { headers } = error as ExposedError
  if (status && headers) ctx.set(headers)
}
