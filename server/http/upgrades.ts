// A WebSocket handshake for a proxy passes through its route's chain like any request, and then keeps its socket.

import { IncomingMessage, ServerResponse, type Server } from 'node:http'
import type { Socket } from 'node:net'

/** Whether a request is a handshake that the app would pass on. */
export type TakesSocket = (req: IncomingMessage) => boolean

const ASKS_UPGRADE = Symbol('waybill.asksUpgrade')
const upgrades = new WeakSet<IncomingMessage>()

/** Whether Node has handed over the socket of this request. */
export function isUpgrade(req: IncomingMessage): boolean {
  return upgrades.has(req)
}

/**
 * Once a server listens for upgrades, Node 20 takes every request with an `Upgrade` header for one, even a POST that
 * offers `h2c`. It asks the request's `upgrade`, so that says no unless someone will take the socket.
 */
export function requestClassFor(isTaken: TakesSocket): typeof IncomingMessage {
  return class extends IncomingMessage {
    declare [ASKS_UPGRADE]: boolean

    get upgrade(): boolean {
      return this[ASKS_UPGRADE] && (this.method === 'CONNECT' || upgrades.has(this) || isTaken(this))
    }

    set upgrade(asks: boolean) {
      this[ASKS_UPGRADE] = asks
    }
  }
}

/** Gives the handshake a response, and sends both the usual way. Any answer but 101 ends the connection. */
export function answerUpgrade(server: Server, req: IncomingMessage, socket: Socket, head: Buffer): void {
  upgrades.add(req)
  socket.on('error', () => {})
  if (head.length > 0) socket.unshift(head)
  const res = new ServerResponse(req)
  res.shouldKeepAlive = false
  try {
    res.assignSocket(socket)
  } catch {
    // The answer to an earlier request is still on its way.
    socket.destroy()
    return
  }
  const passDrain = (): boolean => res.emit('drain')
  const giveUp = (): Socket => socket.destroy()
  socket.on('drain', passDrain).once('end', giveUp)
  res.once('finish', () => {
    socket.off('drain', passDrain).off('end', giveUp)
    if (res.statusCode !== 101) return socket.destroySoon()
    res.detachSocket(socket)
    res.emit('close')
  })
  server.emit('request', req, res)
}
