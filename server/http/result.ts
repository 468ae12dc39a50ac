import { Readable } from 'node:stream'
import type { Context } from './context.js'
import { exchangeOf } from './exchange.js'
import { APPLY, Reply } from './reply.js'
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

export function isThenable(value: unknown): value is PromiseLike<unknown> {
  return typeof (value as Partial<PromiseLike<unknown>> | null | undefined)?.then === 'function'
}

/** Makes the response from whatever a handler returned. */
export function applyResult(ctx: Context, result: unknown): Promise<void> | undefined {
  if (result === undefined || result === null) return void keepKoaResponse(ctx)
  const status = chosenStatus(ctx)
  if (result instanceof Reply) return result[APPLY](ctx, status)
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
    // A web stream or a generator fails, and is cut off, in the same ways as Node's stream.
    ctx.body =
      Symbol.asyncIterator in result && !isStream(result)
        ? Readable.from(result as AsyncIterable<unknown>)
        : result
    keepKoaResponse(ctx)
  } else if (typeof result === 'function' || typeof result === 'symbol') {
    throw new TypeError(`A handler cannot return a ${typeof result}`)
  } else {
    setJson(ctx, status, result, type?.includes('json') ? type : JSON_TYPE)
  }
  return undefined
}

function keepKoaResponse(ctx: Context): void {
  const { _body: body, _explicitStatus: hasStatus } = stateOf(ctx)
  if (!hasStatus && ctx.respond !== false) setResponse(ctx, 204, undefined, undefined)
  // A stream may fail while middleware is still at work. Sending it reports that.
  else if (isStream(body)) body.on('error', ignore)
  else if (exchangeOf(ctx).observed) makeSerialisable(ctx)
}

function ignore(): void {}
