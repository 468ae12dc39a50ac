import { once } from 'node:events'
import { createServer } from 'node:http'
import { WebSocket, WebSocketServer } from 'ws'
import { afterTest } from '../support/hooks.js'
import { until } from '../support/wait.js'

/** Answers with what it was asked. */
export async function echo(req, res) {
  const body = Buffer.concat(await req.toArray())
  res.setHeader('Content-Type', 'application/json')
  res.end(
    JSON.stringify({ method: req.method, url: req.url, headers: req.headers, body: body.toString('latin1') }),
  )
}

/** A server on loopback for one test. Its WebSockets send each message back, but at a path with `refuse`. */
export async function startUpstream(listener = echo, server = createServer()) {
  const asked = []
  // With Node's 5 s, the proxy gives up a connection that was idle for 3 s.
  server.keepAliveTimeout = 600_000
  const sockets = new WebSocketServer({ server, verifyClient: ({ req }) => !req.url.includes('refuse') })
  sockets.on('connection', (socket, req) => {
    asked.push(req)
    socket.on('message', (data, isBinary) => socket.send(data, { binary: isBinary })).on('error', () => {})
  })
  server.on('request', (req, res) => {
    asked.push(req)
    Promise.resolve(listener(req, res)).catch(() => res.destroy())
  })
  await once(server.listen(0, '127.0.0.1'), 'listening')
  const stop = () => {
    for (const socket of sockets.clients) socket.terminate()
    server.close()
    server.closeAllConnections()
  }
  afterTest(stop)
  return { url: `http://127.0.0.1:${server.address().port}`, server, sockets, asked, stop }
}

/** An open WebSocket, whose `closedWith` becomes the code of its close. */
export async function openSocket(url, options) {
  const socket = new WebSocket(url.replace('http', 'ws'), options)
  afterTest(() => socket.on('error', () => {}).terminate())
  socket.on('close', (code) => (socket.closedWith = code))
  await once(socket, 'open')
  socket.ask = async (message) => {
    socket.send(message)
    return (await once(socket, 'message'))[0]
  }
  socket.closing = () => until(() => socket.closedWith)
  return socket
}
