import { Readable } from 'node:stream'
import { stringify } from '../json.js'
import type { Context } from './context.js'
import { exchangeOf } from './exchange.js'
import { Reply } from './reply.js'
import { setResponse } from './response.js'
import { isAbortOf } from './signal.js'

/** Text, or an event whose `data` goes as JSON unless it is text. `retry` is in milliseconds. */
export type ServerEvent =
  string | { data?: unknown; event?: string; id?: string | number | bigint; retry?: number }

type Events = AsyncIterable<ServerEvent> | Iterable<ServerEvent>
type Source = Events | ((signal: AbortSignal) => Events | Promise<Events>)

/** Proxies and load balancers close a connection that is silent for a minute. */
const HEARTBEAT_MS = 15_000
const FIELDS = ['event', 'id', 'retry'] as const

/**
 * Server-sent events. A function is given a signal that aborts when the stream ends.
 *
 * @example
 * return sse(async function* (signal) {
 *   for await (const [order] of on(orders, 'placed', { signal })) yield { id: order.id, data: order }
 * })
 */
export function sse(source: Source): Reply {
  if (typeof source !== 'function' && !isIterable(source)) {
    throw new TypeError('`sse` takes an async iterable, or a function that gives one')
  }
  return new EventsReply(source)
}

function isIterable(value: unknown): boolean {
  return (
    typeof value === 'object' && value !== null && (Symbol.asyncIterator in value || Symbol.iterator in value)
  )
}

class EventsReply extends Reply {
  constructor(private readonly source: Source) {
    super()
  }

  protected fill(ctx: Context, chosen: number | undefined, usual: number): void {
    const { res } = ctx
    const stream = new EventStream(this.source)
    setResponse(ctx, chosen ?? usual, undefined, stream)
    // These tell compressors and nginx not to hold events back. koa-compress asks `ctx.compress`.
    ctx.set({
      'Content-Type': 'text/event-stream; charset=utf-8',
      'Cache-Control': 'no-cache, no-transform',
      'X-Accel-Buffering': 'no',
    })
    Object.assign(ctx, { compress: false })
    if (res.closed) {
      stream.destroy()
      return
    }
    keepEventStream(ctx, () => stream.finish())
    res.once('close', () => stream.destroy())
  }
}

/** Notes how to end an event stream, for a logout and for when the server stops. */
export function keepEventStream(ctx: Context, end: () => void): void {
  const exchange = exchangeOf(ctx)
  exchange.endStream = end
  // Only a client that sent a GET comes again by itself.
  if (ctx.method === 'GET') ctx.res.once('close', exchange.view.openStreams.add({ end }))
}

/** Asks its source for an event only when the client has room for one. */
class EventStream extends Readable {
  readonly #aborting = new AbortController()
  readonly #heartbeat = setInterval(
    () => this.readableLength === 0 && this.push(':\n\n'),
    HEARTBEAT_MS,
  ).unref()
  #events: Promise<AsyncIterator<ServerEvent> | Iterator<ServerEvent>> | undefined
  #isWaiting = false

  constructor(private readonly source: Source) {
    super()
    // It may fail while middleware is still at work. Sending it reports that.
    this.on('error', () => {})
  }

  /** Ends the response after what has been sent. */
  finish(): void {
    if (this.#stopSource()) this.push(null)
  }

  override _read(): void {
    if (this.#isWaiting || this.#aborting.signal.aborted) return
    this.#isWaiting = true
    this.#sendNext().catch((error: unknown) => {
      if (!isAbortOf(this.#aborting.signal, error)) this.destroy(error as Error)
    })
  }

  override _destroy(error: Error | null, done: (error: Error | null) => void): void {
    this.#stopSource()
    done(error)
  }

  async #sendNext(): Promise<void> {
    const { done, value } = await (await (this.#events ??= this.#open())).next()
    this.#isWaiting = false
    if (done) this.finish()
    else if (!this.#aborting.signal.aborted) this.push(formatEvent(value))
  }

  async #open(): Promise<AsyncIterator<ServerEvent> | Iterator<ServerEvent>> {
    const events = typeof this.source === 'function' ? await this.source(this.#aborting.signal) : this.source
    return Symbol.asyncIterator in events ? events[Symbol.asyncIterator]() : events[Symbol.iterator]()
  }

  /** False if it was stopped before. */
  #stopSource(): boolean {
    if (this.#aborting.signal.aborted) return false
    clearInterval(this.#heartbeat)
    this.#aborting.abort()
    // An iterable that was handed over may hold a listener already, though it was never read.
    const events = this.#events ?? (typeof this.source === 'function' ? undefined : this.#open())
    events?.then((iterator) => iterator.return?.()).catch(() => {})
    return true
  }
}

/** No line break in any of its parts can start another field or event. */
function formatEvent(given: ServerEvent): string {
  const hasFields =
    typeof given === 'object' && given !== null && ['data', ...FIELDS].some((name) => name in given)
  const event = hasFields ? given : { data: given }
  const { data = '' } = event
  const fields = FIELDS.flatMap((name) =>
    event[name] === undefined ? [] : `${name}: ${String(event[name]).replace(/[\r\n\0]+/g, ' ')}`,
  )
  const lines = (typeof data === 'string' ? data : stringify(data))
    .split(/\r\n|[\r\n]/)
    .map((line) => `data: ${line}`)
  return `${[...fields, ...lines].join('\n')}\n\n`
}
