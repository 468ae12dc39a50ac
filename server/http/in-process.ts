// Requests that need no port. They pass through Node's own client and server, so nothing differs from a real one.

import {
  createServer,
  request,
  type IncomingMessage,
  type OutgoingHttpHeaders,
  type RequestListener,
} from 'node:http'
import type { Socket } from 'node:net'
import { duplexPair, type Duplex } from 'node:stream'

export interface InProcessRequest {
  method: string
  /** With its query, as it goes on the request line. */
  path: string
  headers: OutgoingHttpHeaders
  body?: Uint8Array
  isSecure?: boolean
  signal?: AbortSignal
}

/** Resolves once the response's headers have come. */
export function requestInProcess(
  listener: RequestListener,
  { method, path, headers, body, isSecure = false, signal }: InProcessRequest,
): Promise<IncomingMessage> {
  const [client, server] = duplexPair().map((end) => asSocket(end, isSecure)) as [Socket, Socket]
  client.once('close', () => server.destroy())
  server.once('close', () => client.push(null))
  return new Promise((resolve, reject) => {
    const length = body && { 'content-length': body.length }
    const options = { method, path, signal, headers: { host: 'localhost', ...length, ...headers } }
    const sent = request({ ...options, createConnection: () => client }, resolve).on('error', reject)
    createServer(listener).emit('connection', server)
    sent.end(body)
  })
}

function asSocket(end: Duplex, encrypted: boolean): Duplex {
  const ignore = (): Duplex => end
  return Object.assign(end, {
    remoteAddress: '127.0.0.1',
    localAddress: '127.0.0.1',
    remoteFamily: 'IPv4',
    encrypted,
    setTimeout: ignore,
    setNoDelay: ignore,
    setKeepAlive: ignore,
  })
}
