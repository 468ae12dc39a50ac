// The web's Response and ReadableStream become Node's streams, which are cancelled as soon as a client leaves.

import { Readable } from 'node:stream'
import type { ReadableStream } from 'node:stream/web'
import type { Context } from './context.js'
import { CONNECTION_HEADERS, namedByConnection } from './headers.js'
import { Reply } from './reply.js'
import { isStream, setHeader, setResponse, stateOf } from './response.js'
import { wasDecoded } from './was-decoded.js'

/** Tells a class by its name, so that undici's own classes count too, and Node need not load its `fetch` to answer. */
function isA(name: string, value: unknown): boolean {
  return typeof value === 'object' && (value as Record<symbol, unknown> | null)?.[Symbol.toStringTag] === name
}

class WebReply extends Reply {
  constructor(private readonly response: Response) {
    super()
  }

  protected async fill(ctx: Context): Promise<void> {
    const { status, headers } = this.response
    if (status === 0) throw new TypeError('A network error or an opaque Response cannot be sent')
    setResponse(ctx, status, undefined, undefined)
    const hopHeaders = hopHeadersOf(headers)
    for (const [name, value] of headers) {
      if (!hopHeaders.includes(name)) setHeader(ctx, name, value)
    }
    await setWebBody(ctx, this.response)
  }
}

/** The reply that a value is or stands for. */
export function replyOf(value: unknown): Reply | undefined {
  if (value instanceof Reply) return value
  return isA('Response', value) ? new WebReply(value as Response) : undefined
}

export function isWebStream(value: unknown): value is ReadableStream {
  return isA('ReadableStream', value)
}

/** For a body that was set in Koa's way. Koa has then copied a Response's headers, all of them as they are. */
export function unwrapWebBody(ctx: Context): Promise<void> | undefined {
  const body = stateOf(ctx)._body
  if (typeof body !== 'object' || body === null || !(Symbol.toStringTag in body)) return undefined
  if (isWebStream(body)) setStream(ctx, Readable.fromWeb(body))
  if (!isA('Response', body)) return undefined
  const { headers } = body as unknown as Response
  for (const name of hopHeadersOf(headers)) ctx.remove(name)
  if (ctx.res.getHeader('set-cookie') === headers.get('set-cookie')) {
    ctx.set('Set-Cookie', headers.getSetCookie())
  }
  return setWebBody(ctx, body as unknown as Response)
}

function hopHeadersOf(headers: Headers): string[] {
  return [...CONNECTION_HEADERS, ...namedByConnection(headers.get('connection'))]
}

/** Koa's setter would drop the length along with the body that the stream replaces. */
function setStream(ctx: Context, stream: Readable): void {
  stateOf(ctx)._body = undefined
  // It may fail while middleware is still at work. Sending it reports that.
  ctx.body = stream.on('error', () => {})
}

async function setWebBody(ctx: Context, { body, headers }: Response): Promise<void> {
  if (!body) {
    stateOf(ctx)._body = ctx.method === 'HEAD' ? undefined : ''
    return
  }
  const stream = isStream(body) ? body : Readable.fromWeb(body as ReadableStream)
  setStream(ctx, stream)
  const encoding = headers.get('content-encoding')
  if (encoding && (await wasDecoded(stream, encoding))) {
    ctx.remove('Content-Encoding')
    ctx.remove('Content-Length')
  }
}
