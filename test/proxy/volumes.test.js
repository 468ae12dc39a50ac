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
    it(`adds under 50 MB of memory on its way ${direction} @long`, async () => {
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
    const address = { host: '127.0.0.1', port: 0 }
    const server = await HttpServer.listen(app.waybill.koa.callback(), address, {
      headers: 200,
      request: 300,
      stalled: 1000,
    })
    afterTest(() => server.close(0))
    const outcomeOf = async (path, { stalls = false } = {}) => {
      const sent = request(server.url + path, { method: 'POST', agent: false })
      const dripping = setInterval(() => sent.write('a'), 50)
      setTimeout(() => clearInterval(dripping) ?? (stalls || sent.end()), 1500)
      return once(sent, 'response').then(
        ([{ statusCode }]) => sent.on('error', () => {}) && statusCode,
        ({ code }) => code,
      )
    }
    const outcomes = [
      outcomeOf('/far'),
      outcomeOf('/stream'),
      outcomeOf('/plain'),
      outcomeOf('/far', { stalls: true }),
    ]
    expect(await Promise.all(outcomes)).to.eql([200, 200, 408, 'ECONNRESET'])
  })
})
