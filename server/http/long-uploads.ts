// A request has two minutes to arrive. One whose body is passed on as it comes may take as long as it keeps coming.

import type { EventEmitter } from 'node:events'
import type { IncomingMessage, Server } from 'node:http'
import type { Socket } from 'node:net'

/** With the bytes that had come when the socket was last looked at. */
const uploads = new WeakMap<object, { req: IncomingMessage; bytesRead: number }>()

export function allowLongUpload(req: IncomingMessage): void {
  uploads.set(req.socket, { req, bytesRead: -1 })
}

/** Whether nothing more has come since the last call, though there was room for it. */
export function hasStalledUpload(socket: Socket): boolean {
  const upload = uploads.get(socket)
  if (!upload || upload.req.complete) return false
  const hasStalled = socket.bytesRead === upload.bytesRead && upload.req.readableLength === 0
  upload.bytesRead = socket.bytesRead
  return hasStalled
}

/** Node has one limit for all requests, and lets it pass only if it finds a listener. Any listener would get every client error. */
export function spareLongUploads(server: Server): void {
  server.emit = (event: string, ...values: unknown[]): boolean => {
    const isLate =
      event === 'clientError' && (values[0] as NodeJS.ErrnoException).code === 'ERR_HTTP_REQUEST_TIMEOUT'
    if (isLate && uploads.get(values[1] as Socket)?.req.complete === false) return true
    return (Object.getPrototypeOf(server) as EventEmitter).emit.call(server, event, ...values)
  }
}
