import type { Middleware } from '../http/context.js'
import { isGate } from '../http/gate-requests.js'
import { requestIdOf } from '../http/request-id.js'
import { sentStatus } from '../http/server.js'
import type { BuiltIn, BuiltInTools } from './kind.js'

/** Leaves out headers and the query string, which is where credentials travel. */
export const logger: BuiltIn<unknown> = {
  create,
  isHarmlessToLose: true,
}

function create(_options: unknown, tools: BuiltInTools): Middleware {
  return (ctx, next) => {
    const started = performance.now()
    const requestId = requestIdOf(ctx)
    const { method, path, ip, res } = ctx
    ctx.set('X-Request-Id', requestId)
    if (isGate(ctx)) return next()
    res.once('close', () => {
      const status = sentStatus(res)
      const ms = Math.round((performance.now() - started) * 10) / 10
      const fields = {
        event: 'request',
        method,
        path,
        status,
        ms,
        route: ctx.routerName,
        pattern: ctx._matchedRoute,
        requestId,
        ip,
      }
      tools.logger.info(fields, `${method} ${path} ${status} ${ms} ms`)
    })
    return next()
  }
}
