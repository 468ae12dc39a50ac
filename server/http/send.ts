import { finished, Readable } from 'node:stream'
import type { Context } from './context.js'
import { INTERNAL_ERROR } from '../errors.js'
import { exchangeOf } from './exchange.js'
import { logFailure } from './failure.js'
import { stringify } from '../json.js'
import { isStream, isStreamed, JSON_TYPE, stateOf } from './response.js'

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

  try {
    const isData = typeof body !== 'string' && !Buffer.isBuffer(body)
    const payload = isData ? stringify(body) : body
    const length = Buffer.byteLength(payload)
    const type = exchangeOf(ctx).contentType ?? (isData ? JSON_TYPE : undefined)
    if (res.hasHeader('transfer-encoding')) res.removeHeader('transfer-encoding')
    const typed = type === undefined || res.hasHeader('content-type')
    res.writeHead(
      status,
      typed ? ['Content-Length', length] : ['Content-Type', type, 'Content-Length', length],
    )
    res.end(payload)
  } catch (error) {
    abort(ctx, error)
  }
  return true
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
  bytes.pipe(res)
  return true
}

function abort(ctx: Context, error: unknown): void {
  const { res } = ctx
  logFailure(ctx, error)
  if (res.headersSent) return void res.destroy()
  for (const name of res.getHeaderNames()) {
    if (/^content-(?!security)|^etag$|^last-modified$|^cache-control$/.test(name)) res.removeHeader(name)
  }
  res.writeHead(500, 'Internal Server Error', { 'Content-Type': JSON_TYPE })
  res.end(JSON.stringify(INTERNAL_ERROR))
}
