import { expect } from 'chai'
import fc from 'fast-check'
import { Sender, WebSocketServer } from 'ws'
import { Frames } from '#server/proxy/frames.js'
import { startApp } from '../support/app.js'
import { serve } from '../support/cli.js'
import { makeFolder, saveByRename } from '../support/files.js'
import { openStream } from '../support/streams.js'
import { until } from '../support/wait.js'
import { openSocket, startUpstream } from './upstream.js'

const route = (path, keys = '') => `\n  - { get: "${path}", proxy: "\${UP}", ${keys} }`
const bearer = (tokens) => `middleware: { bearer: { tokens: [${tokens}] } }`

async function startProxy(routes) {
  const upstream = await startUpstream()
  return { ...(await startApp(`routes:${routes}`, { env: { UP: upstream.url } })), upstream }
}

describe('a WebSocket through a proxy', () => {
  it('opens after the guards, carries messages both ways, and closes from either side', async () => {
    const app = await startProxy(route('/{*path}', bearer('t')))
    const headers = { authorization: 'Bearer t' }
    const failureOf = (path, options) => openSocket(app.url + path, options).catch(({ message }) => message)
    expect([await failureOf('/a'), app.upstream.asked]).to.eql(['Unexpected server response: 401', []])
    expect(await failureOf('/refuse', { headers })).to.equal('Unexpected server response: 401')

    const socket = await openSocket(`${app.url}/a?b=1`, { headers })
    const large = Buffer.alloc(5_000_000, 7)
    expect([String(await socket.ask('hello')), large.equals(await socket.ask(large))]).to.eql(['hello', true])
    expect(app.upstream.asked[0].url).to.equal('/a?b=1')
    for (const theirs of app.upstream.sockets.clients) theirs.close(4000)
    expect(await socket.closing()).to.equal(4000)

    const leaving = await openSocket(`${app.url}/a`, { headers })
    leaving.terminate()
    await until(() => app.upstream.sockets.clients.size === 0)
  })

  it('is closed when its route is gone or has gained a guard, and by no other edit', async () => {
    const before = {
      kept: '',
      looser: bearer('t'),
      gone: '',
      guarded: '',
      revoked: bearer('t, u'),
      ruled: '',
    }
    const after = {
      kept: 'middleware: logger',
      looser: bearer('t, u'),
      guarded: bearer('t'),
      revoked: bearer('u'),
      ruled: 'request: { query: { a: required } }',
    }
    const routesOf = (all) =>
      route('/{*rest}') +
      Object.entries(all)
        .map(([name, keys]) => route(`/${name}`, keys))
        .join('')
    const app = await startProxy(routesOf(before))
    const opening = Object.keys(before).map((name) =>
      openSocket(`${app.url}/${name}`, { headers: { authorization: 'Bearer t' } }),
    )
    const [kept, looser, ...others] = await Promise.all(opening)
    expect((await app.edit({ 'routes.yaml': `routes:${routesOf(after)}` })).status).to.equal('reloaded')
    expect(await Promise.all(others.map((socket) => socket.closing()))).to.eql([1001, 1001, 1001, 1001])
    expect([String(await kept.ask('a')), String(await looser.ask('b'))]).to.eql(['a', 'b'])
    await until(() => app.upstream.sockets.clients.size === 2)
  })

  it('leaves other routes their ordinary answer, and a server that embeds the app its own sockets', async () => {
    const app = await startProxy(`${route('/a')}\n  - { get: /b, respond: { text: plain } }`)
    const handshake = { connection: 'Upgrade', upgrade: 'websocket' }
    expect((await app.get('/b', { headers: handshake })).text).to.equal('plain')

    const server = await app.waybill.listen(0)
    new WebSocketServer({ server }).on('connection', (socket) =>
      socket.on('message', () => socket.close(4001)),
    )
    const own = await openSocket(`http://127.0.0.1:${server.address().port}/own`)
    own.send('a')
    expect(await own.closing()).to.equal(4001)
  })

  it('knows where its frames end, however they are cut', () => {
    const frameOf = ([size, mask]) =>
      Buffer.concat(Sender.frame(Buffer.alloc(size), { fin: true, opcode: 2, mask }))
    const frames = fc.array(
      fc.tuple(fc.constantFrom(0, 1, 125, 126, 127, 65_535, 65_536), fc.boolean()).map(frameOf),
      { maxLength: 4 },
    )
    const holds = (all, steps) => {
      const [bytes, follower] = [Buffer.concat(all), new Frames()]
      const ends = all.map((_, at) => Buffer.concat(all.slice(0, at + 1)).length)
      const cuts = [...ends, ...ends.flatMap((end) => steps.map((step) => end + step))].filter(
        (at) => at > 0 && at <= bytes.length,
      )
      cuts
        .sort((a, b) => a - b)
        .forEach((cut, at) => {
          follower.follow(bytes.subarray(cuts[at - 1] ?? 0, cut))
          expect(follower.areWhole).to.equal(ends.includes(cut))
        })
    }
    fc.assert(fc.property(frames, fc.array(fc.integer({ min: -3, max: 15 }), { maxLength: 4 }), holds), {
      seed: 15,
    })
  })
})

describe('100 WebSockets and 100 event streams', () => {
  const files = (version) => ({
    'routes.yaml': `routes:${route('/far/{*path}')}
  - { get: /version, respond: { text: "${version - (version % 2)}" } }
  - { get: /events, handler: app.events }
  - { post: /say, handler: app.say }
  - { get: /heap, handler: app.heap }`,
    'handlers/app.ts': `
      import { EventEmitter, on } from 'node:events'
      import { keep, sse } from 'waybill'
      const bus = keep('bus', () => new EventEmitter().setMaxListeners(0))
      export const events = () => sse(async function* (signal) { for await (const [text] of on(bus, 'say', { signal })) yield text })
      export const say = ({ query }) => bus.emit('say', query.text)
      export const heap = ({ query }) => (query.collect && gc(), { bytes: process.memoryUsage().heapUsed, listeners: bus.listenerCount('say'), version: ${version + (version % 2) - 1} })`,
  })

  it('keep delivering through 200 reloads with level memory, and see a close at SIGTERM @soak', async () => {
    const responses = []
    const upstream = await startUpstream(
      (_req, res) => responses.push(res.setHeader('Content-Type', 'text/event-stream')) && res.flushHeaders(),
    )
    const dir = makeFolder(files(0))
    const flags = ['--no-watch', '--settle', '0', '--shutdown-timeout', '170s']
    const server = await serve(dir, flags, { node: ['--expose-gc'], env: { UP: upstream.url } })
    const hundred = (open) => Promise.all(Array.from({ length: 100 }, (_, at) => open(at)))
    const sockets = await hundred(() => openSocket(`${server.url}/far/socket`))
    const streams = await hundred((at) => openStream(server.url + (at % 2 ? '/events' : '/far/events')))
    await until(async () => (await server.get('/heap')).json.listeners === 50)

    const heaps = []
    for (let version = 1; version <= 200; version++) {
      // Manifests and code in turn.
      const name = version % 2 ? 'handlers/app.ts' : 'routes.yaml'
      saveByRename(dir, name, files(version)[name])
      server.child.kill('SIGHUP')
      const isLive = async () =>
        (version % 2 ? (await server.get('/heap')).json.version : (await server.get('/version')).json) ===
        version
      await until(isLive)
      if (version % 20 !== 0) continue
      const text = `after-${version}`
      await server.post(`/say?text=${text}`)
      for (const res of responses) res.write(`data: ${text}\n\n`)
      expect(new Set((await Promise.all(sockets.map((socket) => socket.ask(text)))).map(String))).to.eql(
        new Set([text]),
      )
      await Promise.all(streams.map((stream) => stream.until(`data: ${text}\n\n`)))
      heaps.push((await server.get('/heap?collect=1')).json.bytes / 2 ** 20)
    }
    expect(heaps.at(-1) - heaps[1], heaps.join()).to.be.below(3)

    // It would wait out the shutdown timeout if anything stayed open.
    server.child.kill('SIGTERM')
    const closes = await Promise.all([...sockets, ...streams].map((it) => it.closing()))
    expect(new Set(closes)).to.eql(new Set([1001, 'ended']))
    await until(() => server.ended)
    expect([await server.exit, server.logs().filter(({ level }) => level !== 'info')]).to.eql([0, []])
  })
})
