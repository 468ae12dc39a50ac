import { once } from 'node:events'
import { createServer, type RequestListener, type Server, type ServerResponse } from 'node:http'
import { Server as NetServer, type AddressInfo, type Socket } from 'node:net'
import { runInBurst } from '../bursts.js'
import { continueOnlyWhenRead } from './expect.js'
import { hasStalledUpload, spareLongUploads } from './long-uploads.js'
import { answerUpgrade, isUpgrade, requestClassFor, type TakesSocket } from './upgrades.js'
import { batchWrites } from './write-batch.js'

export interface Address {
  port: number
  host: string
}

/** In milliseconds. */
const TIMEOUTS = {
  /** Longer than the 60 s for which load balancers keep an idle connection. */
  keepAlive: 75_000,
  /** For a client to send its headers. */
  headers: 20_000,
  /** For a client to send its whole request. */
  request: 120_000,
  /** For a client that has stopped reading its response, or sending a long upload. */
  stalled: 60_000,
}

/** A connection that looks idle may have a request on its way, which would be lost by closing at once. */
const IDLE_GRACE_MS = 250

const NO_TUNNELS = 'HTTP/1.1 400 Bad Request\r\nConnection: close\r\nContent-Length: 0\r\n\r\n'

/** As in nginx, 499 says that the client left before it had any answer. */
export function sentStatus(res: ServerResponse): number {
  return res.headersSent ? res.statusCode : 499
}

function inBursts(listener: RequestListener): RequestListener {
  return (req, res) => {
    if (isUpgrade(req)) return listener(req, res)
    runInBurst(() => {
      // If the connection broke meanwhile, nothing would tell the handler so.
      if (!req.socket.destroyed) listener(req, res)
    })
  }
}

/** Node's server, with timeouts for slow clients and a stop that drops no request. */
export class HttpServer {
  /** With how far the sending had got when the socket was last looked at. */
  readonly #sockets = new Map<Socket, string>()

  private constructor(
    readonly server: Server,
    stalledMs: number,
  ) {
    server.on('connection', (socket: Socket) => {
      batchWrites(socket)
      this.#sockets.set(socket, '')
      socket.once('close', () => this.#sockets.delete(socket))
    })
    continueOnlyWhenRead(server)
    spareLongUploads(server)
    // Node would close the connection without a word.
    server.on('connect', (_request, socket: Socket) => {
      if (server.listenerCount('connect') === 1) {
        socket.on('error', () => {}).end(NO_TUNNELS, () => socket.destroy())
      }
    })
    const sweep = setInterval(() => this.#dropStalled(), stalledMs).unref()
    server.once('close', () => clearInterval(sweep))
  }

  static async listen(
    listener: RequestListener,
    { port, host }: Address,
    timeouts: Partial<typeof TIMEOUTS> = {},
    takesSocket: TakesSocket = () => false,
  ): Promise<HttpServer> {
    const { keepAlive, headers, request, stalled } = { ...TIMEOUTS, ...timeouts }
    const options = {
      keepAliveTimeout: keepAlive,
      headersTimeout: headers,
      requestTimeout: request,
      connectionsCheckingInterval: Math.min(1000, headers),
      // Whoever embeds the app may listen for upgrades too.
      IncomingMessage: requestClassFor((req) => server.listenerCount('upgrade') > 1 || takesSocket(req)),
    }
    const server: Server = createServer(options, inBursts(listener))
    server.on(
      'upgrade',
      (req, socket: Socket, head) => takesSocket(req) && answerUpgrade(server, req, socket, head),
    )
    const created = new HttpServer(server, stalled)
    await once(created.server.listen(port, host), 'listening')
    return created
  }

  get url(): string {
    const { address, port } = this.server.address() as AddressInfo
    return `http://${address.includes(':') ? `[${address}]` : address}:${port}`
  }

  /** Stops accepting, lets requests finish, and cuts off what is left at the deadline. */
  async close(timeoutMs: number): Promise<void> {
    const { server } = this
    // The HTTP server's own `close` would end idle connections without that grace.
    const closed = new Promise((resolve) => NetServer.prototype.close.call(server, resolve))
    const sweep = setInterval(() => this.#dropIdle(), IDLE_GRACE_MS)
    const deadline = setTimeout(() => this.#dropAll(), timeoutMs)
    await closed
    clearInterval(sweep)
    clearTimeout(deadline)
    server.close()
  }

  /** Node's `closeAllConnections` leaves out those that were upgraded. */
  #dropAll(): void {
    for (const socket of this.#sockets.keys()) socket.destroy()
  }

  #dropIdle(): void {
    // Node counts as idle a connection whose last response is ended but not yet out.
    const sockets = [...this.#sockets.keys()]
    if (sockets.every(({ writableLength }) => writableLength === 0)) this.server.closeIdleConnections()
    for (const socket of sockets) {
      if (socket.bytesRead === 0) socket.destroy()
    }
  }

  /** A plain inactivity timeout would also end long polls and event streams. */
  #dropStalled(): void {
    for (const [socket, before] of this.#sockets) {
      const queued = (socket as { _handle?: { writeQueueSize?: number } })._handle?.writeQueueSize
      const progress =
        socket.writableLength > 0 ? `${socket.bytesWritten - socket.writableLength}:${queued}` : ''
      if ((progress !== '' && progress === before) || hasStalledUpload(socket)) socket.destroy()
      else this.#sockets.set(socket, progress)
    }
  }
}
