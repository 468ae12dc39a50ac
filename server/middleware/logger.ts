import { randomUUID } from 'node:crypto'
import { sentStatus } from '../http/server.js'
import type { Create } from './built-in.js'

const SANE_ID = /^[\w.:=+/-]{1,128}$/

/** Leaves out headers and the query string, which is where credentials travel. */
export const create: Create<unknown> =
  (_options, { logger }) =>
  (ctx, next) => {
    const started = performance.now()
    const given = ctx.get('X-Request-Id')
    const requestId = (ctx.state.requestId ??= SANE_ID.test(given) ? given : randomUUID())
    const { method, path, ip, res } = ctx
    ctx.set('X-Request-Id', requestId)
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
      logger.info(fields, `${method} ${path} ${status} ${ms} ms`)
    })
    return next()
  }
