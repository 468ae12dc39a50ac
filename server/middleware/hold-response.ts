// A handler whose time is up shares its context with the middleware that is still at work on the 503.

import type { Context } from '../http/context.js'
import { BODY_HEADERS } from '../http/headers.js'
import { stateOf } from '../http/response.js'

/**
 * Keeps the response as it is now until `work` ends. Nothing tells who makes a change, so each is undone
 * unless it is sent in the same turn of the event loop, as that of the outermost middleware is.
 */
export function holdResponse(ctx: Context, work: Promise<unknown>): void {
  const { res } = ctx
  if (res.headersSent) return
  const restore = restorerOf(ctx)
  let isHeld = true
  let undoing: NodeJS.Immediate | undefined
  const undo = (): void => {
    if (isHeld && !res.headersSent) restore()
    // Restoring counts as a change too.
    clearImmediate(undoing)
    undoing = undefined
  }
  const release = (): void => {
    undo()
    isHeld = false
  }
  onChange(ctx, () => (undoing ??= setImmediate(undo)))
  // A stream is on its way before its headers are.
  res.once('pipe', () => (isHeld = false))
  work.then(release, release)
}

/** Gives a function that puts back the present status and body, and the headers that belong to it. */
function restorerOf(ctx: Context): () => void {
  const { res, respond } = ctx
  const { statusCode, statusMessage } = res
  const state = stateOf(ctx)
  const body = state._body
  const headers = BODY_HEADERS.map((name) => [name, res.getHeader(name)] as const)
  return () => {
    Object.assign(res, { statusCode, statusMessage })
    ctx.respond = respond
    state._body = body
    for (const [name, value] of headers) {
      if (value !== undefined) res.setHeader(name, value)
      else if (res.hasHeader(name)) res.removeHeader(name)
    }
  }
}

/** Every way to set a body or a status, Koa's and Waybill's, writes a header of the body or one of two members. */
function onChange(ctx: Context, listener: () => void): void {
  const { res } = ctx
  const setHeader = res.setHeader.bind(res)
  res.setHeader = (name, value) => {
    if (BODY_HEADERS.includes(name.toLowerCase())) listener()
    return setHeader(name, value)
  }
  const state = stateOf(ctx)
  for (const member of ['_body', '_explicitStatus'] as const) {
    let value = state[member]
    Object.defineProperty(state, member, {
      configurable: true,
      get: () => value,
      set(changed: unknown) {
        value = changed
        listener()
      },
    })
  }
}
