import type { IncomingHttpHeaders } from 'node:http'
import { authorityOf } from '../http/addresses.js'
import type { Context } from '../http/context.js'
import { exchangeOf } from '../http/exchange.js'
import { CONNECTION_HEADERS, namedByConnection } from '../http/headers.js'
import { setHeader } from '../http/response.js'

/** They are meant for the next server on the way, and never passed on. */
const HOP_BY_HOP = new Set([
  ...CONNECTION_HEADERS,
  'proxy-authenticate',
  'proxy-authorization',
  'te',
  'http2-settings',
])
/** Waybill writes the first two itself. With the others a client could name a path that no guard has seen. */
const NEVER_PASSED = new Set(['host', 'expect', 'x-original-url', 'x-original-uri', 'x-rewrite-url', 'proxy'])
const OWN_FORWARDING = ['x-forwarded-for', 'x-forwarded-host', 'x-forwarded-proto']

/** A header of the route's. Without a value, none of that name is sent. */
export interface HeaderRule {
  name: string
  valueFor(ctx: Context): string | undefined
}

export interface HeaderPolicy {
  rules: HeaderRule[]
  /** The `canonical` names that never come from the client: those of `rules`, and any that the proxy sets itself. */
  ruled: ReadonlySet<string>
  /** The app's own session cookie and tokens pass, both ways. */
  passesCredentials: boolean
}

/** Many servers read `X_User` as `X-User`. */
export function canonical(name: string): string {
  const lower = name.toLowerCase()
  return lower.includes('_') ? lower.replaceAll('_', '-') : lower
}

/** Whether the connection to the upstream decides it, so that a route cannot. */
export function isOfConnection(name: string): boolean {
  return HOP_BY_HOP.has(canonical(name)) || ['content-length', 'expect'].includes(canonical(name))
}

/** Whether it says what only a proxy can know. */
function isForwarding(name: string): boolean {
  return name.startsWith('x-forwarded-') || name === 'forwarded' || name === 'x-real-ip'
}

/** Names and values in turn. They come from `req.headers`, which is what middleware and rules have seen. */
export function headersToSend(
  ctx: Context,
  { rules, ruled, passesCredentials }: HeaderPolicy,
): (string | string[])[] {
  const { headers, socket } = ctx.req
  const { proxy: trustsProxy } = ctx.app
  const { basePath, accounts } = exchangeOf(ctx).view
  const hops = namedByConnection(headers.connection)
  const sent: (string | string[])[] = []
  for (const name in headers) {
    const plain = canonical(name)
    if (HOP_BY_HOP.has(plain) || NEVER_PASSED.has(plain) || ruled.has(plain)) continue
    // The length frames the body, whatever `Connection` says.
    if (hops.includes(name) && name !== 'content-length') continue
    if (isForwarding(plain)) {
      const isFromTrustedProxy = trustsProxy && plain === name
      if (!isFromTrustedProxy || OWN_FORWARDING.includes(plain)) continue
    }
    const given = headers[name]
    const value =
      passesCredentials || typeof given !== 'string' ? given : accounts.credentials.outgoing(plain, given)
    if (value !== undefined) sent.push(name, value)
  }

  const add = (name: string, value: string | undefined): void => {
    if (value && !ruled.has(name)) sent.push(name, value)
  }
  const peer = socket.remoteAddress?.replace(/^::ffff:(?=\d+\.)/, '') ?? 'unknown'
  add('x-forwarded-for', trustsProxy ? [...ctx.ips, peer].join(', ') : peer)
  add('x-forwarded-host', authorityOf(ctx.req, trustsProxy))
  add('x-forwarded-proto', ctx.secure ? 'https' : 'http')
  if (basePath && !hasName(sent, 'x-forwarded-prefix')) add('x-forwarded-prefix', basePath)
  for (const { name, valueFor } of rules) {
    const value = valueFor(ctx)
    if (value !== undefined) sent.push(name, value)
  }
  return sent
}

function hasName(namesAndValues: unknown[], name: string): boolean {
  return namesAndValues.some((item, at) => at % 2 === 0 && item === name)
}

/** A user's text as a header can hold it: in UTF-8, with each control character as a percent escape. */
export function headerValueOf(text: string): string {
  return /^[ -~]*$/.test(text)
    ? text
    : Buffer.from(text.replace(/\p{Cc}/gu, encodeURIComponent)).toString('latin1')
}

export function dropOwnCookie(ctx: Context, headers: IncomingHttpHeaders, policy: HeaderPolicy): void {
  if (policy.passesCredentials || headers['set-cookie'] === undefined) return
  const { credentials } = exchangeOf(ctx).view.accounts
  const others = [headers['set-cookie']].flat().filter((cookie) => !credentials.setsCookie(cookie))
  if (others.length > 0) headers['set-cookie'] = others
  else delete headers['set-cookie']
}

/** The upstream's headers replace those of middleware, as a handler's do, but for those of the route's own `cors`. */
export function passHeadersBack(ctx: Context, headers: IncomingHttpHeaders): void {
  const { res } = ctx
  const hops = namedByConnection(headers.connection)
  const hasOwnCors = res.hasHeader('access-control-allow-origin')
  for (const name in headers) {
    const isOverruled = name === 'content-length' || (hasOwnCors && name.startsWith('access-control-'))
    if (isOverruled || HOP_BY_HOP.has(name) || hops.includes(name)) continue
    // Of two types a browser takes the last, and Koa fails on a list.
    const value = name === 'content-type' ? [headers[name]!].flat().at(-1)! : headers[name]!
    if (res.hasHeader(name)) setHeader(ctx, name, value)
    else res.setHeader(name, value)
  }
  // Last, since Node decodes a `Content-Disposition` that follows it, and a file's name could then hold a line break.
  if (res.hasHeader('content-length')) res.removeHeader('content-length')
  if (headers['content-length'] !== undefined) res.setHeader('content-length', headers['content-length'])
}
