// What becomes of an error: it is answered, logged, and told to those who listen.

import { inspect, types } from 'node:util'
import type Koa from 'koa'
import { HttpError, INTERNAL_ERROR, Refusal, refusalOf } from '../errors.js'
import { traceError } from '../log/tracing.js'
import type { Context } from './context.js'
import { setErrorResponse, type Thrower } from './error-response.js'
import { exchangeOf } from './exchange.js'
import { APPLY } from './reply.js'
import { pathOf } from './request-target.js'
import { setJson } from './response.js'
import { isAbortOf } from './signal.js'
import { replyOf } from './web-response.js'

/** Answers a failure in place of the usual response, or gives false. */
type FailureShower = (error: Error) => boolean

/** Only `waybill dev` has any. */
const showers = new WeakMap<object, FailureShower>()

export function showFailuresWith(ctx: Context, shower: FailureShower): void {
  showers.set(ctx.res, shower)
}

/** For an error that no middleware caught, just before the response is sent. True if it has been sent now. */
export function showFailure(ctx: Context, thrown: unknown): boolean {
  const shower = showers.get(ctx.res)
  return shower !== undefined && !ctx.res.headersSent && !replyOf(thrown) && shower(asError(thrown))
}

export function logFieldsOf(ctx: Context): { method: string; path: string; [field: string]: unknown } {
  const { method, routerName: route } = ctx
  return { method, path: pathOf(ctx) ?? '', route, requestId: ctx.state?.requestId }
}

export function logFailure(ctx: Context, err: unknown): void {
  const { view } = exchangeOf(ctx)
  const fields = { err, ...logFieldsOf(ctx) }
  view.logger.error(fields, `${fields.method} ${fields.path} failed`)
  traceError(asError(err), view.redact)
}

/** The client is told that its data is at fault, but the cause may as well be a missing rule or a bug. */
function logRefusedWrite(ctx: Context, err: Error): void {
  const fields = { event: 'write-refused', err, ...logFieldsOf(ctx) }
  exchangeOf(ctx).view.logger.warn(fields, `the database refused what ${fields.method} ${fields.path} wrote`)
}

function asError(thrown: unknown): Error {
  if (thrown instanceof Error || types.isNativeError(thrown)) return thrown
  return new Error(`A non-error was thrown: ${inspect(thrown)}`)
}

/** Koa's `error` event, for what no middleware caught. A thrown reply is no error. */
export function emitError(ctx: Context, thrown: unknown): void {
  if (replyOf(thrown)) return
  const exchange = exchangeOf(ctx)
  const error = (exchange.emitted = asError(thrown))
  const own = exchange.view.koa()
  const apps: Koa[] = ctx.app === own || Object.getPrototypeOf(own) === ctx.app ? [own] : [own, ctx.app]
  for (const app of apps) {
    // Koa's standard listener, on an app that mounts Waybill, would print what is in the log already.
    if (app !== own && app.listeners('error').every((listener) => listener === app.onerror)) continue
    try {
      app.emit('error', error, ctx)
    } catch (second) {
      logFailure(ctx, second)
    }
  }
}

/**
 * Answers an error. A refusal ends there; anything else then travels on through `await next()`, so that
 * middleware can catch it.
 */
export async function fail(ctx: Context, thrown: unknown, thrower: Thrower = 'stage'): Promise<void> {
  const exchange = exchangeOf(ctx)
  // Work that stopped because nobody waits for it any more has not failed.
  const wasCutOff = thrown instanceof Error && thrown === ctx.req.errored && ctx.req.socket?.destroyed
  if (wasCutOff || isAbortOf(exchange.aborting?.signal, thrown)) return leaveUnanswered(ctx)
  if (exchange.isOverdue && ctx.res.headersSent) {
    return thrown instanceof Refusal ? undefined : logFailure(ctx, thrown)
  }
  if (exchange.answered !== thrown || thrown === undefined) {
    exchange.answered = thrown
    // A thrown reply is how code deep below a handler gives an answer of its own.
    const reply = replyOf(thrown)
    await (reply ? reply[APPLY](ctx, 500) : answer(ctx, asError(thrown), thrower))
  }
  if (thrown instanceof Refusal) return
  // Koa's error middleware reads `error.status` as a number.
  if (thrown instanceof HttpError) {
    Reflect.defineProperty(thrown, 'status', { value: thrown.statusCode, configurable: true, writable: true })
  }
  throw thrown
}

function leaveUnanswered(ctx: Context): void {
  if (!exchangeOf(ctx).isOverdue) ctx.respond = false
}

async function answer(ctx: Context, error: Error, thrower: Thrower): Promise<void> {
  const { res } = ctx
  const wasSent = res.headersSent
  if (!wasSent) await respondTo(ctx, error, thrower)
  // What `app.onError` turned into the client's fault is no failure of the server.
  if (wasSent || res.statusCode >= 500) logFailure(ctx, error)
  else if (!(error instanceof Refusal) && refusalOf(error)) logRefusedWrite(ctx, error)
  // Part of a success is out. Only a broken connection tells the client that it is not the whole.
  if (wasSent && !res.writableEnded) res.destroy()
}

async function respondTo(ctx: Context, error: Error, thrower: Thrower): Promise<void> {
  ctx.respond = true
  try {
    const status = setErrorResponse(ctx, error, thrower)
    for (const hook of exchangeOf(ctx).view.errorHooks) {
      const reply = replyOf(await hook(error, ctx))
      if (reply) return await reply[APPLY](ctx, status)
    }
  } catch (second) {
    logFailure(ctx, second)
    setJson(ctx, 500, { ...INTERNAL_ERROR })
  }
}
