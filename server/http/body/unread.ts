// Bodies that a route leaves to its handler, or passes on to another server.

import type { IncomingMessage } from 'node:http'
import type { Context } from '../context.js'
import { exchangeOf } from '../exchange.js'
import { allowLongUpload } from '../long-uploads.js'
import { MULTIPART_LIMIT, tooLarge } from './limits.js'

/** With any method: whether a GET's body means something is for the server behind to say. */
export function announcesBody({ headers }: IncomingMessage): boolean {
  return headers['transfer-encoding'] !== undefined || Number(headers['content-length']) > 0
}

/** Refuses a body that says it is past the route's limit. Without a `bodyLimit` there is none. */
export function admitBody(ctx: Context): void {
  const { bodyLimit = Infinity } = exchangeOf(ctx)
  if (Number(ctx.req.headers['content-length']) > bodyLimit) throw tooLarge(bodyLimit)
  allowLongUpload(ctx.req)
}

/** The stage of `bodyStream`. A body that proves too large fails with the refusal, for whoever reads it. */
export function leaveBody(ctx: Context): void {
  const { req } = ctx
  if (!announcesBody(req)) return
  admitBody(ctx)
  const { bodyLimit } = exchangeOf(ctx)
  if (bodyLimit === undefined) return
  let size = req.readableLength
  if (size > bodyLimit) throw tooLarge(bodyLimit)
  const push = req.push.bind(req)
  req.push = (chunk: Buffer | null): boolean => {
    if (size > bodyLimit) return true
    size += chunk?.length ?? 0
    if (size <= bodyLimit) return push(chunk)
    failReader(req, tooLarge(bodyLimit))
    return true
  }
}

/** Destroying the request closes its connection, and so is only for a reader that would never hear of an error. */
function failReader(req: IncomingMessage, refusal: Error): void {
  if (req.listenerCount('error') > 0) req.emit('error', refusal)
  else if (req.readableFlowing) req.destroy()
  // Nothing reads it yet, and whatever does will add a listener.
  else req.once('newListener', () => setImmediate(failReader, req, refusal))
}

/** Keeps what any code reads of the body from now on. Every way of reading a stream emits `data`. */
export function recordBody(ctx: Context): void {
  const { req } = ctx
  const exchange = exchangeOf(ctx)
  if (exchange.recording || req.readableDidRead || !announcesBody(req)) return
  const emit = req.emit.bind(req) as (event: string, ...values: unknown[]) => boolean
  const limit = exchange.bodyLimit ?? MULTIPART_LIMIT
  let size = 0
  const recording = {
    chunks: [] as Buffer[],
    overflow: undefined as number | undefined,
    stop: () => (req.emit = emit),
  }
  exchange.recording = recording
  req.emit = (event: string, ...values: unknown[]): boolean => {
    if (event !== 'data') return emit(event, ...values)
    const [chunk] = values as [Buffer | string]
    size += chunk.length
    if (size > limit) recording.overflow = limit
    else recording.chunks.push(typeof chunk === 'string' ? Buffer.from(chunk, req.readableEncoding!) : chunk)
    return emit(event, ...values)
  }
}
