import { STATUS_CODES } from 'node:http'
import { isDeepStrictEqual } from 'node:util'
import { INTERNAL_ERROR } from '../errors.js'
import { CACHING_HEADERS } from '../http/caching.js'
import type { Context } from '../http/context.js'
import { exchangeOf } from '../http/exchange.js'
import { logFieldsOf } from '../http/failure.js'
import { HTML_TYPE, JSON_TYPE } from '../http/response.js'
import { failurePage, PAGE_POLICY } from './failure-page.js'
import { describeFailure, type DevelopedApp } from './failure.js'

/** Those of another body, and those that would let another origin read this one. */
const UNWANTED_HEADER = /^(content-|transfer-encoding$|access-control-)/

/** Sends the failure in place of the bare 500. Gives false where the app has an answer of its own. */
export function sendFailure(ctx: Context, error: Error, app: DevelopedApp): boolean {
  if (!wouldHideIt(ctx)) return false
  const { res } = ctx
  const failure = describeFailure(error, app)
  const { method, path } = logFieldsOf(ctx)
  const isBrowser = ctx.accepts('json', 'html') === 'html'
  const body = isBrowser
    ? failurePage(failure, app.environment.secrets.elsewhere(`${method} ${path}`))
    : JSON.stringify({ ...INTERNAL_ERROR, failure })
  for (const name of res.getHeaderNames()) {
    if (UNWANTED_HEADER.test(name) || CACHING_HEADERS.includes(name)) res.removeHeader(name)
  }
  res.writeHead(500, STATUS_CODES[500], {
    'Content-Type': isBrowser ? HTML_TYPE : JSON_TYPE,
    'Content-Length': Buffer.byteLength(body),
    'Cache-Control': 'no-store',
    'Content-Security-Policy': PAGE_POLICY,
    'Cross-Origin-Resource-Policy': 'same-origin',
    'X-Content-Type-Options': 'nosniff',
  })
  res.end(body)
  return true
}

function wouldHideIt(ctx: Context): boolean {
  const { answered, emitted } = exchangeOf(ctx)
  // Sending the response is what failed, so the bare 500 takes its place.
  const isUnanswered = answered === undefined || (answered instanceof Error && answered !== emitted)
  return isUnanswered || (ctx.res.statusCode === 500 && isDeepStrictEqual(ctx.body, { ...INTERNAL_ERROR }))
}
