import { once } from 'node:events'
import { get } from 'node:http'
import { connect } from 'node:net'
import { expect } from 'chai'
import { HttpServer } from '#server/http/server.js'
import { BIN, launch, listening, serve, waybill } from '../support/cli.js'
import { makeFolder, saveByRename } from '../support/files.js'
import { afterTest } from '../support/hooks.js'
import { freePort, isRefused } from '../support/servers.js'
import { until } from '../support/wait.js'

const manifest = (text) => `
  routes:
    - { get: /, respond: { text: ${text} } }
    - { get: /who, handler: app.who }
    - { get: /limited, respond: {}, middleware: { throttle: { limit: 3 } } }
    - { get: /endless, handler: app.endless }
    - { get: /failing, handler: app.failing }
    - { get: /stray, handler: app.stray }
    - { get: /large, handler: app.large }
`
const files = {
  'routes.yaml': manifest('one'),
  'handlers/bootstrap.ts': `
    export default (app) => {
      app.singleton('s', () => 1, { dispose: () => app.log.info({ event: 'disposed' }, '') })
      app.resolve('s')
    }
  `,
  'handlers/app.ts': `
    import { PassThrough, Readable } from 'node:stream'
    export const who = () => ({ pid: process.pid, code: 'old' })
    export const large = () => Buffer.alloc(50_000_000)
    export const endless = () => { const stream = new PassThrough(); stream.write('a'); return stream }
    export const failing = () => Readable.from((async function* () { yield 'a'; await new Promise(setImmediate); throw new Error('disk') })())
    export const stray = () => { Promise.reject(new Error('stray')); setTimeout(() => { throw new Error('timer') }) }
  `,
}
const responseOf = async (url) =>
  (await once(get(url, { agent: false }), 'response'))[0].on('error', () => {})

for (const [mode, args] of Object.entries({ 'one process': [], 'two workers': ['--workers', '2'] })) {
  describe(`a server of ${mode}`, () => {
    const start = (...more) => serve(makeFolder(files), [...args, ...more])

    it('outlives a client that leaves, a stream that fails and a stray error', async () => {
      const server = await start()
      ;(await responseOf(`${server.url}/endless`)).destroy()
      expect(await server.get('/failing').catch((error) => error.code)).to.equal('ECONNRESET')
      expect((await server.get('/stray')).status).to.equal(204)
      const errors = () =>
        server
          .logs()
          .filter(({ level }) => level !== 'info')
          .map(({ err }) => err?.message)
      await until(() => errors().length >= 3)
      expect(errors()).to.have.members(['disk', 'stray', 'timer'])
      expect((await server.get('/')).text).to.equal('one')
    })

    it('closes keep-alive connections by their answers on SIGTERM, and disposes services', async () => {
      const server = await start()
      const socket = connect(new URL(server.url).port, '127.0.0.1').setEncoding('latin1')
      let received = ''
      socket.on('data', (text) => (received += text))
      // With a second request begun, the connection is not idle, however long the signal takes.
      socket.write('GET / HTTP/1.1\r\nHost: a\r\n\r\nGET / HTTP/1.1\r\n')
      await until(() => received.endsWith('one'))
      server.child.kill('SIGTERM')
      await until(() => isRefused(server.url))
      socket.write('Host: a\r\n\r\n')
      await once(socket, 'close')
      expect(await server.exit).to.equal(0)
      const served = received.split('HTTP/1.1 200 OK').slice(1)
      expect(served).to.have.length(2)
      expect(served[0]).to.include('\r\nKeep-Alive: timeout=75\r\n')
      expect(served[1]).to.include('\r\nConnection: close\r\n')
      expect(server.events('disposed')).to.have.length(args.length > 0 ? 2 : 1)
    })

    it('serves during the drain delay, while /readyz fails', async () => {
      const server = await start('--drain-delay', '5m', '--admin-port', '0')
      expect((await server.admin.get('/readyz')).status).to.equal(200)
      server.child.kill('SIGTERM')
      await until(async () => (await server.admin.get('/readyz')).status === 503)
      expect([(await server.get('/')).text, (await server.admin.get('/healthz')).status]).to.eql(['one', 200])
    })

    it('finishes a response that is under way', async () => {
      const server = await start('--shutdown-timeout', '5m')
      const large = await responseOf(`${server.url}/large`)
      server.child.kill('SIGTERM')
      await until(() => isRefused(server.url))
      expect(Buffer.concat(await large.toArray())).to.have.length(50_000_000)
      expect(await server.exit).to.equal(0)
    })

    it('cuts an endless response at the deadline @long', async () => {
      const server = await start('--shutdown-timeout', '100ms')
      const endless = await responseOf(`${server.url}/endless`)
      server.child.kill('SIGTERM')
      expect(await endless.toArray().catch((error) => error.code)).to.equal('ECONNRESET')
      expect(await server.exit).to.equal(0)
    })

    it('reloads on SIGHUP without watching', async () => {
      const dir = makeFolder(files)
      const server = await serve(dir, [...args, '--no-watch'])
      saveByRename(dir, 'routes.yaml', manifest('two'))
      server.child.kill('SIGHUP')
      await until(() => server.events('reloaded').length === 1)
      expect([(await server.get('/')).text, (await server.get('/')).text]).to.eql(['two', 'two'])
    })

    it('exits 1 on a bad release, and on a port that is taken @long', async () => {
      const broken = await waybill([
        'serve',
        makeFolder('routes: [{ get: /, handler: a.b }]'),
        '--port',
        '0',
        ...args,
      ])
      expect([broken.code, broken.stderr.match(/UNKNOWN_HANDLER/g)]).to.eql([1, ['UNKNOWN_HANDLER']])
      const { port } = new URL((await serve(makeFolder(files))).url)
      const taken = await waybill(['serve', makeFolder(files), '--port', port, ...args])
      expect([taken.code, taken.stderr]).to.satisfy(
        ([code, text]) => code === 1 && /in use|EADDRINUSE.*--port/.test(text),
      )
    })
  })
}

describe('workers', () => {
  /** The answers of `/who`, once that many workers have given one. */
  async function everyWorker(server, count) {
    const seen = new Map()
    await until(async () => {
      const { json } = await server.get('/who')
      return seen.set(json.pid, json).size === count
    })
    return [...seen.values()]
  }

  it('are replaced when they die, with the live release even while the files are broken @long', async () => {
    const dir = makeFolder(files)
    // The port is let go while there is no worker.
    const server = await serve(dir, ['--workers', '2', '--port', await freePort()])
    saveByRename(dir, 'routes.yaml', manifest('two'))
    await until(() => server.events('reloaded').length === 1)
    saveByRename(dir, 'handlers/app.ts', files['handlers/app.ts'].replace('old', 'new') + '(')
    saveByRename(dir, 'routes.yaml', 'routes: [')
    await until(() => server.events('rejected').length > 0)

    const first = await everyWorker(server, 2)
    for (const { pid } of first) process.kill(pid, 'SIGKILL')
    await until(() => server.events('worker-started').length === 4)
    const second = await everyWorker(server, 2)
    expect(second.map(({ code }) => code)).to.eql(['old', 'old'])
    expect([(await server.get('/')).text, (await server.get('/')).text]).to.eql(['two', 'two'])
  })

  it('lose no edit when one dies while it loads @long', async () => {
    const dir = makeFolder(files)
    const server = await serve(dir, ['--workers', '2'])
    const [{ pid }] = await everyWorker(server, 2)
    const fatal = `\nif (process.pid === ${pid}) process.kill(process.pid, 'SIGKILL')`
    saveByRename(dir, 'handlers/app.ts', files['handlers/app.ts'].replace('old', 'new') + fatal)
    await until(() => server.events('worker-started').length === 3)
    expect((await everyWorker(server, 2)).map(({ code }) => code)).to.eql(['new', 'new'])
    expect(server.events('rejected')).to.eql([])
  })

  it('are replaced when they are stuck @soak', async () => {
    const server = await serve(makeFolder(files), ['--workers', '2'])
    const [{ pid }] = await everyWorker(server, 2)
    process.kill(pid, 'SIGSTOP')
    await until(() => server.events('worker-started').length === 3)
    expect(server.events('worker-ended').map(({ worker }) => worker)).to.eql([pid])
  })

  it('share throttle counts, and report to one set of metrics @long', async () => {
    const server = await serve(makeFolder(files), ['--workers', '2', '--admin-port', '0'])
    const answers = await Promise.all(Array.from({ length: 10 }, () => server.get('/limited')))
    expect(answers.filter(({ status }) => status === 204)).to.have.length(3)
    await until(async () =>
      (await server.admin.get('/metrics')).text.includes('route="/limited",status="429"} 7'),
    )
  })
})

describe('SIGHUP to the whole process group', () => {
  it("ends esbuild's process too, and code still reloads", async () => {
    const dir = makeFolder(files)
    const server = await serve(dir, [], { detached: true })
    process.kill(-server.child.pid, 'SIGHUP')
    saveByRename(dir, 'handlers/app.ts', files['handlers/app.ts'].replace('old', 'new'))
    await until(async () => (await server.get('/who')).json.code === 'new')
  })
})

describe('settings', () => {
  it("come from flags, then variables, then .env, and never from Kubernetes' tcp:// values", async () => {
    const dir = makeFolder({
      ...files,
      '.env': 'WAYBILL_KEEP_ALIVE_TIMEOUT=1s\nWAYBILL_ADMIN_PORT=0\nWAYBILL_HOST=nowhere.invalid',
    })
    const env = { WAYBILL_PORT: 'tcp://10.0.0.1:80', PORT: '0', WAYBILL_KEEP_ALIVE_TIMEOUT: '9s' }
    const server = await listening(
      launch(process.execPath, [BIN, 'serve', dir, '--host', '127.0.0.1'], { env }),
    )
    expect(new URL(server.url).port).to.not.equal('3000')
    expect((await server.get('/', { headers: { connection: 'keep-alive' } })).headers['keep-alive']).to.equal(
      'timeout=9',
    )
    expect((await server.admin.get('/healthz')).status).to.equal(200)
  })
})

describe('a slow client', () => {
  const open = async (timeouts, text) => {
    const closed = []
    const listener = (req, res) =>
      req.resume().on('end', () => res.on('close', () => closed.push(req.url)).end(Buffer.alloc(50_000_000)))
    const http = await HttpServer.listen(listener, { port: 0, host: '127.0.0.1' }, timeouts)
    afterTest(() => http.close(0))
    const socket = connect(new URL(http.url).port, '127.0.0.1').on('error', () => {})
    afterTest(() => socket.destroy())
    socket.write(text)
    return { socket, closed }
  }

  it('gets 408 for headers or a body that never end', async () => {
    for (const text of [
      'GET / HTTP/1.1\r\nHost: a\r\n',
      'POST / HTTP/1.1\r\nHost: a\r\nContent-Length: 5\r\n\r\na',
    ]) {
      const { socket } = await open({ headers: 50, request: 100 }, text)
      expect(String(await socket.toArray())).to.match(/^HTTP\/1.1 408/)
    }
  })

  it('is dropped when it stops reading', async () => {
    const { closed } = await open({ stalled: 50 }, 'GET /large HTTP/1.1\r\nHost: a\r\n\r\n')
    await until(() => closed.includes('/large'))
  })
})
