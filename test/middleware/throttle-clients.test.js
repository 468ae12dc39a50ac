import { randomUUID } from 'node:crypto'
import { expect } from 'chai'
import { startApp } from '../support/app.js'
import { serve } from '../support/cli.js'
import { makeFolder } from '../support/files.js'
import { describeWithVariable } from '../support/needs.js'
import { exchangeRaw } from '../support/servers.js'

describe('the clients of throttle', () => {
  for (const [what, addresses, stranger] of [
    ['ports', ['203.0.113.7:50001', '203.0.113.7:50002', '203.0.113.7'], '203.0.113.8:50001'],
    [
      'addresses of a /64',
      ['2001:db8:1:2::1', '[2001:DB8:1:2:a:b:c:d]:443', '2001:0db8:1:2:0:0:0:9:50001'],
      '2001:db8:1:3::1',
    ],
    [
      'forms of an IPv4 address',
      ['::ffff:203.0.113.7', '[::ffff:cb00:7107]:1', '64:ff9b::203.0.113.7'],
      '::ffff:203.0.113.8',
    ],
  ]) {
    it(`are one for three ${what}`, async () => {
      const app = await startApp(
        'routes: [{ get: /, respond: {}, middleware: { throttle: { limit: 2 } } }]',
        { trustProxy: 1 },
      )
      const statuses = []
      for (const address of [...addresses, stranger])
        statuses.push((await app.get('/', { headers: { 'x-forwarded-for': address } })).status)
      expect(statuses).to.eql([204, 204, 429, 204])
    })
  }

  it('take bounded memory, and a flood of new ones frees nobody who is limited @soak', async () => {
    // Twenty declarations make twenty counts of each request.
    const throttles = Array(20).fill('{ throttle: { limit: 2, per: 1h, by: "header:X-Key" } }')
    const dir = makeFolder({
      'routes.yaml': `routes: [{ get: /, respond: {}, middleware: [${throttles}] }, { get: /heap, handler: a.heap }]`,
      'handlers/a.ts': 'export const heap = () => (gc(), process.memoryUsage().heapUsed / 2 ** 20)',
    })
    const server = await serve(dir, [], { node: ['--expose-gc'] })
    const limited = async () => (await server.get('/', { headers: { 'x-key': 'greedy' } })).status
    expect([await limited(), await limited(), await limited()]).to.eql([204, 204, 429])
    const before = (await server.get('/heap')).json

    for (let batch = 0; batch < 20; batch++) {
      const requests = Array.from(
        { length: 500 },
        (_, at) => `GET / HTTP/1.1\r\nHost: h\r\nX-Key: ${batch}-${at}\r\n`,
      )
      const answers = await exchangeRaw(server.url, `${requests.join('\r\n')}Connection: close\r\n\r\n`)
      expect(answers.match(/^HTTP\/1.1 204/gm)).to.have.length(500)
    }
    expect((await server.get('/heap')).json - before).to.be.below(25)
    expect(await limited()).to.equal(429)
  })
})

describeWithVariable('TEST_REDIS_URL', 'throttle with Redis', (REDIS_URL) => {
  for (const milliseconds of [700, 2200]) {
    it(`does not take a handler that blocks for ${milliseconds} ms for an outage`, async () => {
      const dir = makeFolder({
        'routes.yaml': `routes: [{ get: /, respond: {}, middleware: [block, { throttle: { limit: 1, key: ${randomUUID()} } }] }]`,
        'handlers/middleware/block.ts': `
          export default ({ query }, next) => {
            setImmediate(() => Atomics.wait(new Int32Array(new SharedArrayBuffer(4)), 0, 0, Number(query.ms)))
            return next()
          }
        `,
      })
      const server = await serve(dir, [], { env: { REDIS_URL } })
      expect([(await server.get('/?ms=0')).status, (await server.get(`/?ms=${milliseconds}`)).status]).to.eql(
        [204, 429],
      )
      expect(server.events('redis-down')).to.eql([])
    })
  }
})
