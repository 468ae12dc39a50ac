// When a request stops counting for its release, which is let go after the last.

import type { ServerResponse } from 'node:http'
import type { Socket } from 'node:net'
import { finished } from 'node:stream'
import type { Context } from './context.js'
import type { Dispatcher } from './dispatcher.js'
import { exchangeOf } from './exchange.js'

/** A release, as far as requests need it. Each `enter` is followed by one `leave`. */
export interface CountedRelease {
  dispatcher: Dispatcher
  enter(): void
  leave(): void
}

/** How long a handler whose client has left may still count on its services and the database. */
const GRACE_MS = 2000

export function leaveWhenSent(ctx: Context, release: CountedRelease): void {
  if (ctx.res.writableEnded) finish(ctx, release)
  else finished(ctx.res, () => finish(ctx, release))
}

/** A handler that never answers would otherwise pin its release, and hold up a stop. */
export function leaveIfAbandoned(ctx: Context, release: CountedRelease): void {
  ctx.res.on('close', () => {
    if (!ctx.res.writableEnded) setTimeout(leave, GRACE_MS, ctx, release).unref()
  })
}

function finish(ctx: Context, release: CountedRelease): void {
  exchangeOf(ctx).cleanUp?.()
  leave(ctx, release)
}

function leave(ctx: Context, release: CountedRelease): void {
  const exchange = exchangeOf(ctx)
  if (exchange.hasLeft) return
  exchange.hasLeft = true
  release.leave()
}

const queued = new WeakMap<Socket, Set<ServerResponse>>()

/** A pipelined request's response waits for the socket, and Node never closes it if the client leaves meanwhile. */
export function closeWithConnection(res: ServerResponse, socket: Socket): void {
  let waiting = queued.get(socket)
  if (!waiting) {
    queued.set(socket, (waiting = new Set()))
    socket.once('close', () => waiting!.forEach(close))
  }
  waiting.add(res)
  res.once('socket', () => waiting.delete(res))
}

function close(res: ServerResponse): void {
  if (!res.closed) Object.assign(res, { destroyed: true, _closed: true }).emit('close')
}
