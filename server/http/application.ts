// Takes each request from Node, through the live release, to its response.

import type { IncomingMessage, RequestListener, ServerResponse } from 'node:http'
import Koa from 'koa'
import type { Logger } from '../log/logger.js'
import type { Environment } from '../manifest/environment.js'
import { lendMembers } from './code-koa.js'
import type { Context } from './context.js'
import { cookiesOf, useAppKey } from './cookies.js'
import { exchangeOf, type Exchange } from './exchange.js'
import { emitError, showFailure } from './failure.js'
import { closeWithConnection, leaveIfAbandoned, leaveWhenSent, type CountedRelease } from './leaving.js'
import { memberAdder } from './members.js'
import { noticeFoundFile } from './miss.js'
import { newContext } from './new-context.js'
import { replaceUnreadableTarget } from './request-target.js'
import { isStream, isStreamed, JSON_TYPE, makeSerialisable } from './response.js'
import { abort, concludeError, flushEventStream, send } from './send.js'
import { TickShape } from './tick-shape.js'

const CLIENT_LEFT = ['ECONNRESET', 'EPIPE', 'ERR_STREAM_PREMATURE_CLOSE']

type Listener = ReturnType<Koa['callback']>
type Finisher = (ctx: Context, rest: () => Promise<void>) => Promise<void>

/** The Koa app. It keeps Koa's context, and skips Koa's per-request promises where nothing waits. */
export class Application extends Koa {
  /** Responses close their connections, because the server is about to stop. */
  draining = false
  /** Told of each request before it is dispatched. */
  onRequest: ((ctx: Context) => void) | undefined = undefined
  readonly tickShape = new TickShape()
  readonly #addMembers: ReturnType<typeof memberAdder>

  constructor(
    private readonly live: () => CountedRelease,
    { logger, appKey, environment }: { logger: Logger; appKey: () => string; environment: Environment },
    trustedHops: number,
  ) {
    super({ proxy: trustedHops > 0, maxIpsCount: trustedHops })
    this.#addMembers = memberAdder(logger, environment.variables)
    this.#addMembers(this.context, this.request)
    useAppKey(this, appKey)
    this.on('error', (error: NodeJS.ErrnoException, ctx?: Context) => {
      const exchange = ctx && (exchangeOf(ctx) as Exchange | undefined)
      if (exchange && (error === exchange.emitted || error === exchange.answered)) return
      const code = String(error?.code)
      const clientLeft = CLIENT_LEFT.includes(code) || code.startsWith('HPE_')
      logger[clientLeft ? 'debug' : 'error']({ err: error }, 'a response failed')
    })
  }

  override callback(): Listener {
    // What was added with `use` runs around the routes.
    const added = this.middleware
    this.middleware = [concludeAfter, ...added, (ctx) => this.#runInside(ctx as Context, this.live())]
    // Called even when its result is not needed, because error reporters hook into it.
    const listener = super.callback()
    this.middleware = added
    return added.length === 0 ? (this.#handle as Listener) : listener
  }

  /** For middleware that was added with `use`, which sees a request before the dispatcher does. */
  override createContext<State>(req: IncomingMessage, res: ServerResponse): Koa.ParameterizedContext<State> {
    const koa = this.live().dispatcher.view.koa()
    const ctx = super.createContext.call(koa, req, res) as Koa.ParameterizedContext<State>
    replaceUnreadableTarget(ctx)
    return ctx
  }

  /** The routes as middleware for another Koa app. What no route takes is passed on. */
  mountable(): Koa.Middleware {
    return async (ctx, next) => {
      const release = this.live()
      if (!release.dispatcher.matches(ctx as Context)) return next()
      this.#addMembers(ctx, ctx.request)
      if (!ctx.app.keys) ctx.cookies = cookiesOf(ctx, release.dispatcher.view.koa())
      await this.#runInside(ctx as Context, release)
      concludeError(ctx as Context)
    }
  }

  readonly takesSocket = (req: IncomingMessage): boolean =>
    this.live().dispatcher.relaysSocket(req, this.proxy)

  /** Answers from a release that need not be live. `onRequest` stands in for the app's. */
  listenerFor(release: CountedRelease, onRequest: (ctx: Context) => void): RequestListener {
    return (req, res) => this.#answer(req, res, release, onRequest)
  }

  readonly #handle = (req: IncomingMessage, res: ServerResponse): void =>
    this.#answer(req, res, this.live(), this.onRequest)

  #answer(
    req: IncomingMessage,
    res: ServerResponse,
    release: CountedRelease,
    onRequest: Application['onRequest'],
  ): void {
    const ctx = newContext(release.dispatcher.view.koa(), req, res)
    res.statusCode = 404
    if (res.socket === null) closeWithConnection(res, req.socket)
    release.enter()
    try {
      onRequest?.(ctx)
      const pending = release.dispatcher.dispatch(ctx, false)
      if (!pending) return this.#finish(ctx, release)
      leaveIfAbandoned(ctx, release)
      pending.then(
        () => this.#finish(ctx, release),
        (error: unknown) => this.#finishAfter(error, ctx, release),
      )
    } catch (error) {
      this.#finishAfter(error, ctx, release)
    }
  }

  /** An error that got this far is already the response, unless answering it is what failed. */
  #finishAfter(error: unknown, ctx: Context, release: CountedRelease): void {
    if (error === exchangeOf(ctx).answered) {
      emitError(ctx, error)
      if (showFailure(ctx, error)) ctx.respond = false
      return this.#finish(ctx, release)
    }
    abort(ctx, error)
    leaveWhenSent(ctx, release)
  }

  #finish(ctx: Context, release: CountedRelease): void {
    if (this.draining) ctx.res.shouldKeepAlive = false
    try {
      concludeError(ctx)
      if (!send(ctx)) this.#leaveToKoa(ctx)
    } catch (error) {
      abort(ctx, error)
    }
    leaveWhenSent(ctx, release)
  }

  #leaveToKoa(ctx: Context): void {
    const { statusCode } = ctx.res
    // `handleRequest` is the only door to Koa's own `respond`, and resets the status on the way in.
    const { handleRequest } = this as unknown as { handleRequest: Finisher }
    const keepStatus = async (): Promise<void> => {
      ctx.res.statusCode = statusCode
    }
    handleRequest.call(this, ctx, keepStatus).catch((error: unknown) => abort(ctx, error))
  }

  async #runInside(ctx: Context, release: CountedRelease): Promise<void> {
    const koa = release.dispatcher.view.koa()
    if (koa !== this && koa !== ctx.app) lendMembers(koa, ctx)
    ctx.res.once('pipe', () => flushEventStream(ctx))
    release.enter()
    try {
      const pending = release.dispatcher.dispatch(ctx, true)
      leaveIfAbandoned(ctx, release)
      await pending
    } catch (error) {
      // Otherwise it is already the response, and in the log.
      if (error !== exchangeOf(ctx).answered) throw error
      emitError(ctx, error)
    } finally {
      leaveWhenSent(ctx, release)
    }
    const { body } = ctx
    if (typeof body === 'object' && body && !isStreamed(body) && !ctx.type) ctx.type = JSON_TYPE
    makeSerialisable(ctx)
  }
}

async function concludeAfter(ctx: Koa.Context, next: Koa.Next): Promise<void> {
  await next()
  // Middleware may have answered without going on to the routes.
  if (!exchangeOf(ctx)) return
  noticeFoundFile(ctx as Context)
  concludeError(ctx as Context)
  if (isStream(ctx.body) && send(ctx as Context)) ctx.respond = false
}
