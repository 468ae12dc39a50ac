import { Agent } from 'node:http'
import { expect } from 'chai'
import { stopClock } from '../support/clock.js'
import { startApp } from '../support/app.js'
import { freePort } from '../support/servers.js'
import { until } from '../support/wait.js'
import { echo, startUpstream } from './upstream.js'

const startWith = (urls, more = '', keys = '') =>
  startApp(`routes: [{ any: /, proxy: { to: ${JSON.stringify(urls)}, ${more} }, ${keys} }]`)
const closedUrl = async () => `http://127.0.0.1:${await freePort()}`
const hangUp = (req) => req.socket.destroy()

describe('the upstreams of a proxy', () => {
  it('take turns, over connections that outlive a reload', async () => {
    const upstreams = [await startUpstream(), await startUpstream()]
    const urls = upstreams.map(({ url }) => url)
    const app = await startWith(urls)
    for (let count = 0; count < 4; count++) await app.get('/')
    await app.edit({ 'routes.yaml': `routes: [{ any: /, name: other, proxy: ${JSON.stringify(urls)} }]` })
    for (let count = 0; count < 2; count++) await app.get('/')
    expect(
      upstreams.map(({ asked }) => [asked.length, new Set(asked.map(({ socket }) => socket)).size]),
    ).to.eql([
      [3, 1],
      [3, 1],
    ])
  })

  it('pass a POST on whole and once when the first is down, which is then skipped', async () => {
    // It is skipped for only 3 s.
    stopClock()
    const upstream = await startUpstream()
    for (const keys of ['', 'request: { body: { a: required } }']) {
      const app = await startWith([await closedUrl(), upstream.url], '', keys)
      const form = `a=${'b'.repeat(500_000)}`
      expect((await app.post('/', { form })).json.body === form).to.equal(true)
      await Promise.all([app.post('/', { form }), app.post('/', { form })])
      expect([upstream.asked.splice(0).length, app.events('upstream-failed').length]).to.eql([3, 1])
    }
  })

  it('are tried again for a GET that got no answer, and never for a POST that was sent', async () => {
    const [broken, sound] = [await startUpstream(hangUp), await startUpstream()]
    const post = await (await startWith([broken.url, sound.url])).post('/', { form: 'a=1' })
    expect([post.status, post.json, sound.asked]).to.eql([502, { error: 'Bad gateway' }, []])
    expect((await (await startWith([broken.url, sound.url])).get('/')).status).to.equal(200)
  })

  it('get a GET again when the only one closes an idle connection as it is used', async () => {
    const used = new WeakSet()
    const upstream = await startUpstream((req, res) =>
      used.has(req.socket) ? hangUp(req) : used.add(req.socket) && echo(req, res),
    )
    const app = await startWith([upstream.url])
    for (let count = 0; count < 3; count++) expect((await app.get('/')).status).to.equal(200)
    expect(upstream.asked.length).to.be.above(3)
  })

  it('give 502 or 504 with no address, and are let go of at a `timeout`', async () => {
    const silent = await startUpstream(() => {})
    const apps = [
      await startWith([await closedUrl()]),
      await startWith([silent.url], 'timeout: 150ms'),
      await startWith([silent.url], '', 'middleware: { timeout: { after: 150ms } }'),
    ]
    const answers = await Promise.all(apps.map((app) => app.get('/')))
    expect(answers.map(({ status, json }) => [status, json.error])).to.eql([
      [502, 'Bad gateway'],
      [504, 'Gateway timeout'],
      [503, 'The request took too long'],
    ])
    await until(() => silent.asked.every(({ socket }) => socket.destroyed))
  })

  it('lose no request that had not reached the one which is stopped under load @soak', async () => {
    const seen = []
    const held = []
    const listener = (req, res) =>
      req.headers['x-id'] ? seen.push(req.headers['x-id']) && echo(req, res) : held.push(res)
    const [stopping, staying] = [await startUpstream(listener), await startUpstream(listener)]
    const app = await startWith([stopping.url, staying.url])
    // A stop resets a connection that is not accepted yet, so the proxy first opens more than it will need.
    const opening = Array.from({ length: 64 }, () => app.get('/'))
    await until(() => held.length === opening.length)
    for (const res of held) res.end()
    await Promise.all(opening)
    stopping.asked.length = 0

    const agent = new Agent({ keepAlive: true })
    const failed = []
    let count = 0
    const client = async () => {
      while (count < 1500) {
        const id = count++
        // As a server stops: it takes no more connections, and closes each after its next answer.
        if (id === 500) {
          stopping.server.closeIdleConnections = () => {}
          stopping.server.close().prependListener('request', (_req, res) => (res.shouldKeepAlive = false))
        }
        const options = { agent, headers: { 'x-id': id }, ...(id % 2 && { form: `id=${id}` }) }
        const { status } = await app[id % 2 ? 'post' : 'get']('/', options)
        if (status !== 200) failed.push(id)
      }
    }
    await Promise.all(Array.from({ length: 16 }, client)).finally(() => agent.destroy())
    expect([failed, seen.length, new Set(seen).size]).to.eql([[], 1500, 1500])
    expect(stopping.asked.length).to.be.within(100, 400)
  })

  it('lose no GET when one dies under load', async () => {
    const [dying, staying] = [await startUpstream(), await startUpstream()]
    const app = await startWith([dying.url, staying.url])
    const statuses = new Set()
    let count = 0
    const client = async () => {
      while (count < 600) {
        if (count++ === 200) dying.stop()
        statuses.add((await app.get('/')).status)
      }
    }
    await Promise.all(Array.from({ length: 16 }, client))
    expect([[...statuses], app.events('upstream-failed').length > 0]).to.eql([[200], true])
  })
})
