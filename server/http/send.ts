import type { ServerResponse } from 'node:http'
import { finished, Readable } from 'node:stream'
import { INTERNAL_ERROR } from '../errors.js'
import { stringify } from '../json.js'
import { CACHING_HEADERS, uncacheError } from './caching.js'
import type { Context } from './context.js'
import { exchangeOf } from './exchange.js'
import { emitError, logFailure, showFailure } from './failure.js'
import { fillMiss } from './miss.js'
import { isStream, isStreamed, JSON_TYPE, stateOf } from './response.js'

const OF_THE_BODY = ['trailer', 'etag', 'last-modified', ...CACHING_HEADERS]

/**
 * Writes the common responses with one `writeHead` and one `end`. It returns false for the rest, which
 * are left to Koa.
 */
export function send(ctx: Context): boolean {
  const { res } = ctx
  const body = stateOf(ctx)._body
  const status = res.statusCode
  if (ctx.respond === false) return true
  if (body === undefined || body === null || status === 204 || status === 205 || status === 304) return false
  if (typeof body === 'object' && isStreamed(body)) return isStream(body) && pipe(ctx, body)
  if (res.headersSent) return false

  const isData = typeof body !== 'string' && !Buffer.isBuffer(body)
  const payload = isData ? stringify(body) : body
  const length = Buffer.byteLength(payload)
  const { contentType = isData ? JSON_TYPE : undefined, observed } = exchangeOf(ctx)
  // Listing the headers is slow, and behind middleware there is at least the type.
  const mayHaveHeaders = observed || res.getHeaderNames().length > 0
  if (mayHaveHeaders) addHeaders(res, contentType, length).writeHead(status)
  else if (contentType) res.writeHead(status, ['Content-Type', contentType, 'Content-Length', length])
  else res.writeHead(status, ['Content-Length', length])
  // Node writes the head and the body as one text. Where all of it is ASCII, it need not be encoded.
  const isAscii = !mayHaveHeaders && length === payload.length
  res.end(payload, isAscii ? 'latin1' : 'utf8')
  return true
}

function addHeaders(res: ServerResponse, type: string | undefined, length: number): ServerResponse {
  if (res.hasHeader('transfer-encoding')) res.removeHeader('transfer-encoding')
  if (type && !res.hasHeader('content-type')) res.setHeader('Content-Type', type)
  return res.setHeader('Content-Length', length)
}

/** Unlike `pipeline`, it can still answer 500 for a stream that fails before its first byte. */
function pipe(ctx: Context, stream: Readable): boolean {
  const { res } = ctx
  if (ctx.method === 'HEAD') return false
  // An object would make `res.write` throw inside the stream's own event, where nothing catches it.
  const bytes = stream.readableObjectMode ? Readable.from(stream, { objectMode: false }) : stream
  finished(bytes, { writable: false }, (error) => {
    if (!error || res.destroyed) return
    bytes.unpipe(res)
    abort(ctx, error)
  })
  flushEventStream(ctx)
  bytes.pipe(res)
  return true
}

/** Node sends the headers with the first bytes, and the first event may be an hour away. */
export function flushEventStream(ctx: Context): void {
  if (ctx.response.type.toLowerCase() === 'text/event-stream') sendHeaders(ctx.res)
}

/** `flushHeaders` would encode the bytes of a header beyond ASCII a second time. */
export function sendHeaders(res: ServerResponse): void {
  res.write('', 'latin1')
}

/** What is left to do for a 404 or an error once no middleware will look at it again. */
export function concludeError(ctx: Context): void {
  if (ctx.res.statusCode < 400 || ctx.res.headersSent) return
  fillMiss(ctx)
  uncacheError(ctx)
}

/** The last resort: a plain 500, or a broken connection where part of the response is out. */
export function abort(ctx: Context, error: unknown): void {
  const { res } = ctx
  logFailure(ctx, error)
  emitError(ctx, error)
  if (res.headersSent) {
    res.destroy()
    return
  }
  for (const name of res.getHeaderNames()) {
    if (/^content-(?!security)/.test(name) || OF_THE_BODY.includes(name)) res.removeHeader(name)
  }
  if (showFailure(ctx, error)) return
  res.writeHead(500, 'Internal Server Error', { 'Content-Type': JSON_TYPE })
  res.end(JSON.stringify(INTERNAL_ERROR))
}
