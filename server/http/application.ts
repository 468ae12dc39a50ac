import type { IncomingMessage, ServerResponse } from 'node:http'
import { finished } from 'node:stream'
import Koa from 'koa'
import type { Logger } from '../log.js'
import type { Context } from './context.js'
import type { Dispatcher } from './dispatcher.js'
import { exchangeOf } from './exchange.js'
import { contextMembers } from './members.js'
import { isStreamed, JSON_TYPE, makeSerialisable } from './response.js'
import { send } from './send.js'
import { TickShape } from './tick-shape.js'

/** A release, as far as requests need it. Each `enter` is followed by one `leave`. */
export interface Serving {
  dispatcher: Dispatcher
  enter(): void
  leave(): void
}

type Listener = ReturnType<Koa['callback']>
type Finisher = (ctx: Context, rest: () => Promise<void>) => Promise<void>

/** The Koa app. It keeps Koa's context, and skips Koa's per-request promises where nothing waits. */
export class Application extends Koa {
  /** Responses close their connections, because the server is about to stop. */
  draining = false
  /** Told of each request before it is dispatched. */
  onRequest: ((ctx: Context) => void) | undefined = undefined
  readonly tickShape = new TickShape()

  constructor(
    private readonly live: () => Serving,
    logger: Logger,
    trustedHops: number,
  ) {
    super({ proxy: trustedHops > 0, maxIpsCount: trustedHops })
    Object.defineProperties(this.context, contextMembers)
    this.on('error', (error: NodeJS.ErrnoException) => {
      const clientLeft = /^(ECONNRESET|EPIPE|ERR_STREAM_PREMATURE_CLOSE|HPE_)/.test(String(error.code))
      logger[clientLeft ? 'debug' : 'error']({ err: error }, 'a response failed')
    })
  }

  override callback(): Listener {
    if (this.middleware.length === 0) return this.#handle as Listener
    // What was added with `use` runs around the routes.
    const added = this.middleware
    this.middleware = [...added, (ctx) => this.#runInside(ctx as Context, this.live())]
    const listener = super.callback()
    this.middleware = added
    return listener
  }

  /** The routes as middleware for another Koa app. What no route takes is passed on. */
  mountable(): Koa.Middleware {
    return (ctx, next) => {
      const release = this.live()
      if (!release.dispatcher.matches(ctx as Context)) return next()
      return this.#runInside(Object.defineProperties(ctx, contextMembers) as Context, release)
    }
  }

  readonly #handle = (req: IncomingMessage, res: ServerResponse): void => {
    const ctx = this.createContext(req, res) as Context
    const release = this.live()
    res.statusCode = 404
    release.enter()
    this.onRequest?.(ctx)
    const pending = release.dispatcher.dispatch(ctx, false)
    if (!pending) return this.#finish(ctx, release)
    // An error that got this far is already the response.
    const finish = (): void => this.#finish(ctx, release)
    pending.then(finish, finish)
  }

  #finish(ctx: Context, release: Serving): void {
    const { res } = ctx
    if (this.draining) res.shouldKeepAlive = false
    if (!send(ctx)) {
      const { statusCode } = res
      // `handleRequest` is the only door to Koa's own `respond`, and resets the status on the way in.
      const { handleRequest } = this as unknown as { handleRequest: Finisher }
      void handleRequest.call(this, ctx, async () => void (res.statusCode = statusCode))
    }
    leaveWhenSent(ctx, release)
  }

  async #runInside(ctx: Context, release: Serving): Promise<void> {
    release.enter()
    try {
      await release.dispatcher.dispatch(ctx, true)
    } catch {
      // It is already the response, and in the log.
    } finally {
      leaveWhenSent(ctx, release)
    }
    const { body } = ctx
    if (typeof body === 'object' && body && !isStreamed(body) && !ctx.type) ctx.type = JSON_TYPE
    makeSerialisable(ctx)
  }
}

function leaveWhenSent(ctx: Context, release: Serving): void {
  if (ctx.res.writableEnded) leave(ctx, release)
  else finished(ctx.res, () => leave(ctx, release))
}

function leave(ctx: Context, release: Serving): void {
  exchangeOf(ctx).cleanUp?.()
  release.leave()
}
