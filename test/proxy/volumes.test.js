import { once } from 'node:events'
import { request } from 'node:http'
import { Readable } from 'node:stream'
import { pipeline } from 'node:stream/promises'
import { setTimeout as sleep } from 'node:timers/promises'
import { expect } from 'chai'
import { HttpServer } from '#server/http/server.js'
import { startApp } from '../support/app.js'
import { serve } from '../support/cli.js'
import { makeFolder } from '../support/files.js'
import { afterTest } from '../support/hooks.js'
import { until } from '../support/wait.js'
import { startUpstream } from './upstream.js'

const MEGABYTE = 2 ** 20
const CHUNK = Buffer.alloc(MEGABYTE, 1)

const megabytes = (count) =>
  Readable.from(
    Array.from({ length: count }, () => CHUNK),
    { objectMode: false },
  )

/** The pauses are the slowness under test. In each, a proxy without back-pressure would take in all that is left. */
async function countSlowly(stream) {
  let size = 0
  for await (const { length } of stream) {
    const isDue = Math.floor((size + length) / (200 * MEGABYTE)) > Math.floor(size / (200 * MEGABYTE))
    size += length
    if (isDue) await sleep(400)
  }
  return size / MEGABYTE
}

describe('a gigabyte through a proxy, against a slow other side,', () => {
  const transfers = {
    async up(url, count) {
      const sent = request(`${url}/far`, { method: 'POST' })
      const [[response]] = await Promise.all([once(sent, 'response'), pipeline(megabytes(count), sent)])
      return Number(await response.toArray())
    },
    down: async (url, count) =>
      countSlowly((await once(request(`${url}/far?${count}`).end(), 'response'))[0]),
  }

  for (const [direction, transfer] of Object.entries(transfers)) {
    it(`adds under 50 MB of memory on its way ${direction} @soak`, async () => {
      const upstream = await startUpstream(async (req, res) =>
        req.method === 'POST'
          ? res.end(String(await countSlowly(req)))
          : pipeline(megabytes(Number(req.url.split('?')[1])), res),
      )
      const server = await serve(
        makeFolder({
          'routes.yaml': `routes: [{ any: /far, proxy: "${upstream.url}", middleware: logger }, { get: /peak, handler: peak }]`,
          'handlers/peak.ts': 'export default () => process.resourceUsage().maxRSS / 1024',
        }),
      )
      await transfer(server.url, 1)
      const before = (await server.get('/peak')).json
      expect(await transfer(server.url, 1024)).to.equal(1024)
      const added = (await server.get('/peak')).json - before
      expect(added).to.be.below(50)
    })
  }
})

/** A server that looks for stalled clients only when told to, so that a pause of this process is no stall. */
async function listenByHand(listener) {
  const stalled = 123_456
  const { setInterval: real } = globalThis
  let lookForStalls
  afterTest(() => (globalThis.setInterval = real))
  globalThis.setInterval = (run, ms, ...rest) => {
    if (ms === stalled) lookForStalls = run
    return real(run, ms, ...rest)
  }
  // `headers` also says how often Node checks its limits.
  const http = await HttpServer.listen(listener, { host: '127.0.0.1', port: 0 }, { headers: 50, stalled })
  afterTest(() => http.close(0))
  http.server.headersTimeout = 0
  return { url: http.url, server: http.server, lookForStalls }
}

describe('an upload that takes longer than a request may', () => {
  it('goes on through a proxy or `bodyStream` while it keeps coming, and nowhere else', async () => {
    const upstream = await startUpstream()
    const app = await startApp({
      'routes.yaml': `routes:
        - { post: /far, proxy: { to: "${upstream.url}", timeout: 1s } }
        - { post: /stream, handler: size, bodyStream: true }
        - { post: /plain, respond: {} }`,
      'handlers/size.ts': 'export default async ({ req }) => Buffer.concat(await req.toArray()).length',
    })
    const { url, server, lookForStalls } = await listenByHand(app.waybill.koa.callback())
    const sockets = {}
    server.on('request', (req) => (sockets[req.url] = req.socket))
    const uploads = ['/far', '/stream', '/plain', '/far?stalls'].map((path) => {
      const sent = request(url + path, { method: 'POST', agent: false }).on('error', () => {})
      afterTest(() => sent.destroy())
      sent.write('a')
      const outcome = once(sent, 'response').then(
        ([{ statusCode }]) => statusCode,
        ({ code }) => code,
      )
      return { path, sent, outcome }
    })
    const [far, stream, plain] = uploads
    const drip = async ({ path, sent }) => {
      const socket = sockets[path]
      const before = socket.bytesRead
      sent.write('a')
      await until(() => socket.bytesRead > before || socket.destroyed)
    }

    // Only now is their time up, since the limit holds for headers too.
    await until(() => Object.keys(sockets).length === uploads.length && upstream.asked.length === 2)
    server.headersTimeout = server.requestTimeout = 1
    await plain.outcome
    const proxyTimeoutAt = performance.now() + 1100
    await until(async () => {
      await Promise.all([far, stream].map(drip))
      lookForStalls()
      return sockets['/far?stalls'].destroyed && performance.now() > proxyTimeoutAt
    })
    for (const { sent } of [far, stream]) sent.end()
    expect(await Promise.all(uploads.map(({ outcome }) => outcome))).to.eql([200, 200, 408, 'ECONNRESET'])
  })
})
