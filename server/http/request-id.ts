import { randomUUID } from 'node:crypto'
import type { Context } from './context.js'

const SANE_ID = /^[\w.:=+/-]{1,128}$/

/** The request's `X-Request-Id`, or a new id. It is made when it is first asked for. */
export function requestIdOf(ctx: Context): string {
  const given = ctx.get('X-Request-Id')
  return (ctx.state.requestId ??= SANE_ID.test(given) ? given : randomUUID())
}
