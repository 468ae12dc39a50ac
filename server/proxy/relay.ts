// Passes a request on to another service, trying its upstreams in turn, and makes the answer the response.

import type { Readable } from 'node:stream'
import { Refusal } from '../errors.js'
import { authorityOf } from '../http/addresses.js'
import type { Stage } from '../http/chain.js'
import type { Context } from '../http/context.js'
import { exchangeOf } from '../http/exchange.js'
import { logFieldsOf } from '../http/failure.js'
import { pathOf } from '../http/request-target.js'
import { setResponse } from '../http/response.js'
import { sendHeaders } from '../http/send.js'
import { abortingOf } from '../http/signal.js'
import { keepEventStream } from '../http/sse.js'
import { isUpgrade } from '../http/upgrades.js'
import type { Endpoint, PlannedRoute } from '../planned.js'
import { splitAuthority } from '../routing/host.js'
import { splitPath } from '../routing/route-index.js'
import { Attempt, UpstreamTimeout, type Answer } from './attempt.js'
import { dropOwnCookie, headersToSend, passHeadersBack, type HeaderPolicy } from './headers.js'
import { locationFor } from './location.js'
import { RequestBody } from './request-body.js'
import type { Rewrite } from './rewrite.js'
import { hasDotSegment, type Spellings } from './spellings.js'
import { openTunnel } from './tunnel.js'
import type { Upstream, Upstreams } from './upstreams.js'

/** One `proxy` of a release. */
export interface Relay {
  endpoint: Endpoint
  /** Absent for the fallback. */
  route: PlannedRoute | undefined
  to: Upstream[]
  rewrite: Rewrite
  headers: HeaderPolicy
  preserveHost: boolean
  timeoutMs: number
  pools: Upstreams
  spellings: Spellings
}

/** What every upstream is asked. */
interface Outgoing {
  /** The path as the client sent it. */
  asked: string
  target: string
  headers: (string | string[])[]
  body: RequestBody | undefined
}

const CLIENT_LEFT = new Error('the client has left')

export function relaying(relay: Relay): Stage {
  let turn = 0
  return (ctx) => {
    const outgoing = outgoingOf(ctx, relay)
    const answering = tryEach(relay.pools.inOrder(relay.to, turn++), ctx, relay, outgoing)
    if (!outgoing.body) return answering
    return answering.catch((error: unknown) => {
      outgoing.body!.drain()
      throw error
    })
  }
}

async function tryEach(upstreams: Upstream[], ctx: Context, relay: Relay, outgoing: Outgoing): Promise<void> {
  const isRepeatable = (ctx.method === 'GET' || ctx.method === 'HEAD') && !outgoing.body
  // Node reads what came with the headers only once it has announced the request.
  if (outgoing.body) await Promise.resolve()
  let attempt: Attempt | undefined
  whenUnwanted(ctx, relay, (reason) => attempt?.abort(reason))
  for (let tried = 0; !ctx.res.closed; tried++) {
    const upstream = upstreams[tried % upstreams.length]!
    attempt = send(ctx, relay, upstream, outgoing)
    let answer: Answer | undefined
    try {
      answer = await attempt.answer
      return respond(ctx, relay, { answer, attempt, upstream }, outgoing)
    } catch (error) {
      if (error instanceof Refusal || exchangeOf(ctx).isOverdue) throw error
      if (ctx.res.closed) break
      logUpstreamFailure(ctx, upstream, error)
      if (!attempt.wasSent) relay.pools.skip(upstream)
      const isLate = error instanceof UpstreamTimeout
      // An upstream may close an idle connection just as it is used, which is worth one more try even at the last.
      const mostTries = upstreams.length + Number(attempt.wasSent && !isLate)
      const mayGoOn = !attempt.wasSent || (isRepeatable && !answer)
      if (!mayGoOn || tried + 1 >= mostTries) throw gatewayFailure(isLate)
    }
  }
  ctx.respond = false
}

/** Calls `abort` when the client leaves, or a `timeout` is up. */
function whenUnwanted(ctx: Context, { endpoint }: Relay, abort: (reason: Error) => void): void {
  ctx.res.on('close', () => abort(CLIENT_LEFT))
  // A signal costs more than the listener above, and only middleware can abort it otherwise.
  if (endpoint.middleware.length === 0) return
  const { signal } = abortingOf(ctx)
  signal.addEventListener('abort', () => abort(signal.reason as Error))
}

function gatewayFailure(isLate: boolean): Refusal {
  return isLate
    ? new Refusal('gateway_timeout', 'Gateway timeout')
    : new Refusal('bad_gateway', 'Bad gateway')
}

function logUpstreamFailure(ctx: Context, { label }: Upstream, error: unknown): void {
  // The message has the address, which a variable may hold.
  const { code, message } = error as NodeJS.ErrnoException
  const fields = { event: 'upstream-failed', upstream: label, ...logFieldsOf(ctx) }
  exchangeOf(ctx).view.logger.warn(fields, `the upstream ${label} failed: ${code ?? message}`)
}

function outgoingOf(ctx: Context, relay: Relay): Outgoing {
  const { rewrite, headers: policy, preserveHost } = relay
  const asked = pathOf(ctx) ?? ''
  const target = rewrite(ctx, asked)
  if (isAmbiguous(ctx, relay, asked, target)) {
    throw new Refusal('malformed_path', 'The path can be read in more than one way')
  }
  // An upstream may take a host that no route knows for one that a route guards.
  const authority = authorityOf(ctx.req, ctx.app.proxy)
  if (authority !== '' && !splitAuthority(authority)) {
    throw new Refusal('malformed_host', 'The host is malformed')
  }

  const headers = headersToSend(ctx, policy)
  if (preserveHost && authority !== '' && !policy.ruled.has('host')) headers.push('host', authority)
  return { asked, target, headers, body: RequestBody.of(ctx) }
}

/** Whether an upstream might read the path as one that this route does not stand for. */
function isAmbiguous(ctx: Context, { route, spellings }: Relay, asked: string, target: string): boolean {
  if (!asked.startsWith('/') || hasDotSegment(asked) || hasDotSegment(target.split('?', 1)[0]!)) return true
  const { host } = exchangeOf(ctx).routing
  return spellings.leadElsewhere(route, { method: ctx.method, host, path: asked, parts: splitPath(asked)! })
}

function send(ctx: Context, relay: Relay, upstream: Upstream, { target, headers, body }: Outgoing): Attempt {
  const { origin, hostname, prefix, authorization, label } = upstream
  const bytes = body?.whole()
  const attempt = new Attempt(relay.timeoutMs)
  exchangeOf(ctx).upstream = label
  const request = {
    origin,
    servername: hostname,
    method: ctx.method,
    path: prefix + target,
    headers: (authorization ? [...headers, 'authorization', authorization] : headers) as string[],
    body: body && (bytes ?? (attempt.upload(body) as unknown as Readable)),
    upgrade: isUpgrade(ctx.req) ? 'websocket' : undefined,
  }
  relay.pools.dispatch(request, attempt)
  return attempt
}

interface Success {
  answer: Answer
  attempt: Attempt
  upstream: Upstream
}

function respond(
  ctx: Context,
  { endpoint, headers: policy }: Relay,
  { answer, attempt, upstream }: Success,
  { asked, target }: Outgoing,
): void {
  const { status, headers, socket } = answer
  dropOwnCookie(ctx, headers, policy)
  if (socket) {
    return openTunnel(ctx, { headers, socket }, { endpoint, path: asked, host: exchangeOf(ctx).routing.host })
  }
  const body = attempt.body()
  if (typeof headers.location === 'string') {
    headers.location = locationFor(headers.location, upstream.origin, {
      asked,
      sent: upstream.prefix + target,
    })
  }
  setResponse(ctx, status, undefined, ctx.method === 'HEAD' ? undefined : body)
  passHeadersBack(ctx, headers)
  if (Buffer.isBuffer(body)) return

  const { res } = ctx
  // Node sends the headers with the first bytes, which may be long in coming.
  if (body.readableLength === 0) res.once('pipe', () => sendHeaders(res))
  if (ctx.response.type.toLowerCase() === 'text/event-stream') keepEventStream(ctx, () => attempt.endEarly())
}
