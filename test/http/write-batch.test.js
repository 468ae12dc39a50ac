import { AsyncLocalStorage } from 'node:async_hooks'
import { once } from 'node:events'
import { connect } from 'node:net'
import { text } from 'node:stream/consumers'
import { expect } from 'chai'
import { HttpServer } from '#server/http/server.js'
import { serve } from '../support/cli.js'
import { makeFolder } from '../support/files.js'
import { afterTest } from '../support/hooks.js'
import { exchangeRaw } from '../support/servers.js'
import { until } from '../support/wait.js'

async function listen(listener) {
  const http = await HttpServer.listen(listener, { port: 0, host: '127.0.0.1' })
  afterTest(() => http.close(0))
  return http.server
}

/** Sends a request on each of several open connections, so that the server meets them all in one turn. */
async function askTogether(server, paths) {
  let accepted = 0
  server.on('connection', () => accepted++)
  const sockets = paths.map(() => connect(server.address().port, '127.0.0.1'))
  await Promise.all(sockets.map((socket) => once(socket, 'connect')))
  await until(() => accepted === paths.length)
  sockets.forEach((socket, at) =>
    socket.write(`GET ${paths[at]} HTTP/1.1\r\nHost: a\r\nConnection: close\r\n\r\n`),
  )
  const answers = await Promise.all(sockets.map((socket) => text(socket)))
  return answers.map((answer) => answer.split('\r\n\r\n')[1])
}

describe('responses that are written together', () => {
  it('each reach their own client, and finish in their own async context', async () => {
    const storage = new AsyncLocalStorage()
    afterTest(() => storage.disable())
    const finishedIn = {}
    const server = await listen((req, res) =>
      storage.run(req.url, () => {
        res.on('finish', () => (finishedIn[req.url] = storage.getStore())).end(req.url)
      }),
    )
    expect(await askTogether(server, ['/a', '/b', '/c'])).to.eql(['/a', '/b', '/c'])
    expect(finishedIn).to.eql({ '/a': '/a', '/b': '/b', '/c': '/c' })
  })

  it('are out before their socket is destroyed', async () => {
    const server = await listen(({ socket }) => {
      socket.write('HTTP/1.1 200 OK\r\n\r\n')
      socket.write('last word')
      socket.destroy()
    })
    expect(await askTogether(server, ['/a', '/b'])).to.eql(['last word', 'last word'])
  })

  it('do not wait for a row of slow handlers', async () => {
    const finishedBefore = []
    let finished = 0
    const server = await listen((_req, res) => {
      finishedBefore.push(finished)
      Atomics.wait(new Int32Array(new SharedArrayBuffer(4)), 0, 0, 10)
      res.on('finish', () => finished++).end()
    })
    await askTogether(server, ['/a', '/b', '/c', '/d'])
    // A response may wait for one slow handler, by which the next write finds that the turn is slow.
    expect(finishedBefore.at(-1)).to.equal(3)
  })

  it('are out before the process exits', async () => {
    const dir = makeFolder({
      'routes.yaml': 'routes: [{ get: /, handler: bye }]',
      'handlers/bye.ts': `export default () => { process.nextTick(process.exit, 3); return 'bye' }`,
    })
    const server = await serve(dir)
    expect([(await server.get('/')).text, await server.exit]).to.eql(['bye', 3])
  })
})

describe('requests that are read in one turn', () => {
  it('keep the async context in which each was announced', async () => {
    const storage = new AsyncLocalStorage()
    afterTest(() => storage.disable())
    const server = await listen((_req, res) => res.end(storage.getStore()))
    // As a tracer does.
    const { emit } = server
    server.emit = (event, ...rest) => storage.run(rest[0]?.url, () => emit.call(server, event, ...rest))
    expect(await askTogether(server, ['/a', '/b', '/c'])).to.eql(['/a', '/b', '/c'])
  })

  it('are answered while a test of the app has faked the timers', async () => {
    const server = await listen((req, res) => res.end(req.url))
    const { setImmediate } = globalThis
    globalThis.setImmediate = () => {}
    afterTest(() => (globalThis.setImmediate = setImmediate))
    expect(await askTogether(server, ['/a', '/b', '/c'])).to.eql(['/a', '/b', '/c'])
  })

  it('begin in their order, each after the promises of the last', async () => {
    const steps = []
    const server = await listen(async (req, res) => {
      steps.push(req.url)
      await null
      steps.push('then')
      res.end()
    })
    const lines = ['/a', '/b', '/c'].map((path) => `GET ${path} HTTP/1.1\r\nHost: a\r\n`)
    await exchangeRaw(
      `http://127.0.0.1:${server.address().port}`,
      `${lines.join('\r\n')}Connection: close\r\n\r\n`,
    )
    expect(steps).to.eql(['/a', 'then', '/b', 'then', '/c', 'then'])
  })
})
