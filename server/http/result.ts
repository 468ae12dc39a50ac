import { Readable } from 'node:stream'
import type { Context } from './context.js'
import { exchangeOf } from './exchange.js'
import { APPLY } from './reply.js'
import {
  chosenStatus,
  isStream,
  isStreamed,
  JSON_TYPE,
  makeSerialisable,
  setJson,
  setResponse,
  stateOf,
  TEXT_TYPE,
} from './response.js'
import { isWebStream, replyOf, unwrapWebBody } from './web-response.js'

export function isThenable(value: unknown): value is PromiseLike<unknown> {
  return typeof (value as Partial<PromiseLike<unknown>> | null | undefined)?.then === 'function'
}

/** Makes the response from whatever a handler returned. */
export function applyResult(ctx: Context, result: unknown): Promise<void> | undefined {
  if (exchangeOf(ctx).isOverdue) return discard(result)
  if (result === undefined || result === null) return keepKoaResponse(ctx)
  const status = chosenStatus(ctx)
  const reply = replyOf(result)
  if (reply) return reply[APPLY](ctx, status)
  if (result instanceof Error) throw result

  const type = ctx.res.getHeader('content-type') as string | undefined
  if (typeof result === 'string') {
    setResponse(ctx, status, type ?? TEXT_TYPE, result)
  } else if (result instanceof Uint8Array || result instanceof ArrayBuffer) {
    const bytes =
      result instanceof ArrayBuffer
        ? Buffer.from(result)
        : Buffer.from(result.buffer, result.byteOffset, result.byteLength)
    setResponse(ctx, status, type ?? 'application/octet-stream', bytes)
  } else if (typeof result === 'object' && (isStreamed(result) || Symbol.asyncIterator in result)) {
    // A generator fails, and is cut off, in the same ways as Node's stream.
    const isGenerator = Symbol.asyncIterator in result && !isStream(result) && !isWebStream(result)
    ctx.body = isGenerator ? Readable.from(result as AsyncIterable<unknown>) : result
    return keepKoaResponse(ctx)
  } else if (typeof result === 'function' || typeof result === 'symbol') {
    throw new TypeError(`A handler cannot return a ${typeof result}`)
  } else {
    setJson(ctx, status, result, type?.includes('json') ? type : JSON_TYPE)
  }
  return undefined
}

function discard(result: unknown): undefined {
  if (isStream(result)) result.on('error', ignore).destroy()
}

function keepKoaResponse(ctx: Context): Promise<void> | undefined {
  const { _body: body, _explicitStatus: hasStatus } = stateOf(ctx)
  const { statusCode } = ctx.res
  if (!hasStatus && ctx.respond !== false) {
    setResponse(ctx, statusCode === 404 ? 204 : statusCode, undefined, undefined)
  }
  // A stream may fail while middleware is still at work. Sending it reports that.
  else if (isStream(body)) body.on('error', ignore)
  else if (exchangeOf(ctx).observed) makeSerialisable(ctx)
  return unwrapWebBody(ctx)
}

function ignore(): void {}
