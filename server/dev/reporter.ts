// What `waybill dev` tells that `serve` does not: every request, and the source of each failure.

import { isColourForced } from '../diagnostics/colour.js'
import type { Context } from '../http/context.js'
import { exchangeOf, type Exchange } from '../http/exchange.js'
import { logFieldsOf, showFailuresWith } from '../http/failure.js'
import { sentStatus } from '../http/server.js'
import { createLogger, type Logger, type LogLevel } from '../log/logger.js'
import { withFields, wrapLogger, type LogCall } from '../log/wrapping.js'
import { sendFailure } from './failure-response.js'
import { excerptOf, type DevelopedApp } from './failure.js'
import { isLocalClient } from './local-client.js'

/** Tools that run several commands in one terminal pipe the output, and set `FORCE_COLOR`. */
export function isWatchedByPerson(): boolean {
  return process.stdout.isTTY || isColourForced()
}

export class DevReporter {
  readonly logger: Logger
  /** The ids of the requests that have just ended, and that the `logger` middleware has logged. */
  readonly #logged = new Set<unknown>()

  constructor(
    private readonly app: DevelopedApp,
    level: LogLevel,
  ) {
    this.logger = wrapLogger(createLogger(level, isWatchedByPerson()), (call) => this.#completed(call))
  }

  readonly followRequest = (ctx: Context): void => {
    const started = performance.now()
    // Now, before middleware can change the headers.
    if (isLocalClient(ctx.req)) showFailuresWith(ctx, (error) => sendFailure(ctx, error, this.app))
    // After the listener of the `logger` middleware, so that no request gets two lines.
    ctx.res.once('close', () => queueMicrotask(() => this.#logRequest(ctx, started)))
  }

  #logRequest(ctx: Context, started: number): void {
    const exchange = exchangeOf(ctx) as Exchange | undefined
    const fields = logFieldsOf(ctx)
    if (!exchange || this.#logged.delete(fields.requestId)) return
    const status = sentStatus(ctx.res)
    const ms = Math.round((performance.now() - started) * 10) / 10
    exchange.view.logger.info(
      { event: 'request', ...fields, status, ms, pattern: ctx._matchedRoute },
      `${fields.method} ${fields.path} ${status} ${ms} ms`,
    )
    this.#logged.delete(fields.requestId)
  }

  #completed(call: LogCall): LogCall {
    const [first] = call
    const { event, requestId, err } = Object(first) as Record<string, unknown>
    if (event === 'request') {
      this.#logged.add(requestId)
      setImmediate(() => this.#logged.delete(requestId))
    }
    const excerpt = excerptOf(first instanceof Error ? first : err, this.app)
    return excerpt ? withFields(call, { excerpt }) : call
  }
}
