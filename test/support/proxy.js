import { once } from 'node:events'
import { connect, createServer } from 'node:net'
import { afterTest } from './hooks.js'

/** A TCP proxy to the server of a URL. Its `mode` is `open`, `silent` or `refusing`, and `sent` is what clients wrote. */
export async function proxyTo(target, usualPort, changeAnswer = (bytes) => bytes) {
  const { hostname, port } = new URL(target)
  const sockets = new Set()
  const proxy = {
    mode: 'open',
    sent: '',
    refuse() {
      proxy.mode = 'refusing'
      for (const socket of sockets) socket.destroy()
    },
  }
  const server = createServer((client) => {
    if (proxy.mode === 'refusing') return client.destroy()
    const upstream = connect(Number(port) || usualPort, hostname)
    client.on('data', (bytes) => (proxy.sent += bytes.toString('latin1')))
    for (const [from, to] of [
      [client, upstream],
      [upstream, client],
    ]) {
      sockets.add(from)
      from.on(
        'data',
        (bytes) => proxy.mode === 'open' && to.write(from === client ? bytes : changeAnswer(bytes)),
      )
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

/** Like `proxyTo`, for a test that reads what a database and its client say, which TLS would hide. */
export function plainProxyTo(databaseUrl, changeAnswer) {
  const [usualPort, search] = databaseUrl.startsWith('postgres')
    ? [5432, 'sslmode=disable']
    : [3306, 'ssl-mode=DISABLED&allowPublicKeyRetrieval=true']
  return proxyTo(Object.assign(new URL(databaseUrl), { search }).href, usualPort, changeAnswer)
}
