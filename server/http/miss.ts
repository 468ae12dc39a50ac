// A 404 has no body until the chain has ended, because that is how Koa's middleware tells that nothing answered.

import { NOT_FOUND_TEXT } from '../errors.js'
import type { Context } from './context.js'
import { isStream, setResponse, stateOf, TEXT_TYPE } from './response.js'

/** In place of `true`, which Koa's setter writes once middleware chooses a status of its own. */
const MISSED = 'missed'

export function setMiss(ctx: Context): void {
  setResponse(ctx, 404, undefined, undefined)
  stateOf(ctx)._explicitStatus = MISSED
}

/**
 * A stream that middleware gave after a miss, as koa-static does, is a file that it found. Text or data is
 * taken for an error page, and keeps the 404.
 */
export function noticeFoundFile(ctx: Context): void {
  const { _explicitStatus: status, _body: body } = stateOf(ctx)
  if (status === MISSED && isStream(body)) ctx.status = 200
}

export function fillMiss(ctx: Context): void {
  const { _explicitStatus: status, _body: body } = stateOf(ctx)
  if (status === MISSED && body === undefined && ctx.respond !== false) {
    setResponse(ctx, 404, TEXT_TYPE, NOT_FOUND_TEXT)
  }
}
