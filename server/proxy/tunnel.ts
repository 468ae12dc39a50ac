import type { IncomingHttpHeaders } from 'node:http'
import type { Duplex } from 'node:stream'
import type { Context } from '../http/context.js'
import { exchangeOf, type Exchange } from '../http/exchange.js'
import type { Admission, OpenStreams } from '../http/open-streams.js'
import { closeFrame, Frames } from './frames.js'
import { passHeadersBack } from './headers.js'

/** For a side to take its last bytes and close too. */
const CLOSE_PATIENCE_MS = 1000
/** Finds a client that vanished without a word, on a socket that is otherwise silent. */
const KEEP_ALIVE_MS = 60_000

/** Answers 101, and from then on passes bytes both ways. */
export function openTunnel(
  ctx: Context,
  { headers, socket: upstream }: { headers: IncomingHttpHeaders; socket: Duplex },
  admission: Admission,
): void {
  const { res, socket: client } = ctx
  passHeadersBack(ctx, headers)
  ctx.respond = false
  res.writeHead(101, { Connection: 'Upgrade', Upgrade: 'websocket' }).end()
  client.setKeepAlive(true, KEEP_ALIVE_MS)
  const { view, watchLogin } = exchangeOf(ctx)
  join(client, upstream, { openStreams: view.openStreams, admission, watchLogin })
}

interface Keepers extends Pick<Exchange, 'watchLogin'> {
  openStreams: OpenStreams
  admission: Admission
}

/** It is given no context, so that a socket keeps no release alive. */
function join(client: Duplex, upstream: Duplex, { openStreams, admission, watchLogin }: Keepers): void {
  const sayGoodbye = [pass(client, upstream, { isMasked: true }), pass(upstream, client, { isMasked: false })]
  const end = (): void => {
    for (const say of sayGoodbye) say()
    setTimeout(() => [client, upstream].forEach((socket) => socket.destroy()), CLOSE_PATIENCE_MS).unref()
  }
  for (const forget of [openStreams.add({ admission, end }), watchLogin?.(end)]) {
    if (client.destroyed) forget?.()
    else if (forget) client.once('close', forget)
  }
}

/** Passes one direction on. Gives a function that ends it, with a close frame unless a frame is half sent. */
function pass(from: Duplex, to: Duplex, { isMasked }: { isMasked: boolean }): () => void {
  const frames = new Frames()
  const follow = (chunk: Buffer): void => frames.follow(chunk)
  // What the other side has not taken yet is still sent, and then nothing more can come of the connection.
  const closeOther = (): void => {
    to.end(() => to.destroy())
  }
  from.on('data', follow).pipe(to)
  if (from.destroyed) closeOther()
  from.once('end', closeOther).once('close', closeOther)
  return () => {
    from.unpipe(to).off('data', follow).resume()
    if (to.writable) to.end(frames.areWhole ? closeFrame(isMasked) : undefined)
  }
}
