import type { IncomingMessage } from 'node:http'
import { tooLarge } from '../http/body/limits.js'
import { admitBody, announcesBody } from '../http/body/unread.js'
import type { Context } from '../http/context.js'
import { exchangeOf } from '../http/exchange.js'

/** The bytes of a request's body as they came: first those that middleware or rules have read, and then the rest. */
export class RequestBody {
  private constructor(
    private readonly req: IncomingMessage,
    private readonly read: Buffer[],
    private readonly limit: number,
  ) {}

  /** Nothing for a request without one. */
  static of(ctx: Context): RequestBody | undefined {
    const { req } = ctx
    if (!announcesBody(req)) return undefined
    admitBody(ctx)
    const { recording, bodyLimit = Infinity } = exchangeOf(ctx)
    if (recording?.overflow !== undefined) throw tooLarge(recording.overflow)
    // A reader that has what it wanted may have left the rest to flow away.
    req.pause()
    recording?.stop()
    return new RequestBody(req, recording?.chunks ?? readBeforeRouting(ctx), bodyLimit)
  }

  /** All of it, if all has come already, as a small one does with its headers. */
  whole(): Buffer | undefined {
    const { req, read, limit } = this
    if (!req.complete || req.readableEncoding) return undefined
    const rest = req.read() as Buffer | null
    if (rest) read.push(rest)
    const bytes = read.length === 1 ? read[0]! : Buffer.concat(read)
    if (bytes.length > limit) throw tooLarge(limit)
    return bytes
  }

  /** Nothing is read before the first chunk is asked for, so a body that no upstream took is still whole. */
  async *chunks(): AsyncGenerator<Buffer> {
    const { req, read, limit } = this
    let size = read.reduce((sum, chunk) => sum + chunk.length, 0)
    yield* read
    if (req.readableEnded) return
    for await (const chunk of req.iterator({ destroyOnReturn: false }) as AsyncIterable<Buffer>) {
      size += chunk.length
      if (size > limit) throw tooLarge(limit)
      yield chunk
    }
  }

  /** Reads and drops what is left, so that the client can get its answer. */
  drain(): void {
    this.req.resume()
  }
}

/** Middleware around the whole app may have read it before any route was chosen. */
function readBeforeRouting({ req, request }: Context): Buffer[] {
  if (!req.readableDidRead) return []
  if (request.rawBody !== undefined && !req.headers['content-encoding']) return [Buffer.from(request.rawBody)]
  throw new Error('The body was read before the route was chosen, so it cannot be passed on')
}
