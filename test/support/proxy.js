import { once } from 'node:events'
import { connect, createServer } from 'node:net'
import { afterTest } from './hooks.js'

/** A TCP proxy to the server of a URL. Its `mode` is `open`, `silent` or `refusing`. */
export async function proxyTo(target, usualPort) {
  const { hostname, port } = new URL(target)
  const sockets = new Set()
  const proxy = {
    mode: 'open',
    refuse() {
      proxy.mode = 'refusing'
      for (const socket of sockets) socket.destroy()
    },
  }
  const server = createServer((client) => {
    if (proxy.mode === 'refusing') return client.destroy()
    const upstream = connect(Number(port) || usualPort, hostname)
    for (const [from, to] of [
      [client, upstream],
      [upstream, client],
    ]) {
      sockets.add(from)
      from.on('data', (bytes) => proxy.mode === 'open' && to.write(bytes))
      from.on('error', () => {}).on('close', () => to.destroy())
    }
  })
  await once(server.listen(0, '127.0.0.1'), 'listening')
  afterTest(() => {
    proxy.refuse()
    server.close()
  })
  proxy.url = Object.assign(new URL(target), { host: `127.0.0.1:${server.address().port}` }).href
  return proxy
}
