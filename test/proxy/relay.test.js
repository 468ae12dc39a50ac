import { once } from 'node:events'
import { readFileSync } from 'node:fs'
import { request } from 'node:http'
import { createServer as createTlsServer } from 'node:https'
import { connect } from 'node:net'
import { gzipSync } from 'node:zlib'
import { expect } from 'chai'
import { problemOf, startApp } from '../support/app.js'
import { serve } from '../support/cli.js'
import { folderWith, makeFolder } from '../support/files.js'
import { afterTest } from '../support/hooks.js'
import { multipart } from '../support/http.js'
import { describeWithPrograms } from '../support/needs.js'
import { exchangeRaw, makeCertificates, serverFolder } from '../support/servers.js'
import { openStream } from '../support/streams.js'
import { until } from '../support/wait.js'
import { startUpstream } from './upstream.js'

const WHO = `export default (ctx, next) => { ctx.state.name = ctx.query.name; return next() }`

async function startProxy(routes, { listener, files, ...options } = {}) {
  const upstream = await startUpstream(listener)
  const dir = folderWith(['@koa/bodyparser'], {
    'routes.yaml': routes,
    'handlers/middleware/who.ts': WHO,
    ...files,
  })
  const env = { UP: upstream.url, UP_HOST: new URL(upstream.url).host }
  return { ...(await startApp(undefined, { dir, env, ...options })), upstream }
}

const route = (keys = '', proxy = '"${UP}"') => `routes: [{ any: "/p/{*path?}", proxy: ${proxy}, ${keys} }]`

describe('a proxy', () => {
  it('passes the method, path, query and body on as they came', async () => {
    const app = await startProxy(route())
    for (const path of [
      '/p',
      '/p/',
      '/p/a%2Fb',
      '/p//a/%7e%C3%a9/?x=%2f..&y=a+b&&',
      '/p/a..b/100%2525;v=1',
    ]) {
      expect((await app.get(path)).json.url).to.equal(path)
    }
    const body = Buffer.alloc(3_000_000, 0xfe)
    const { json } = await app.put('/p/big', { body, headers: { 'transfer-encoding': 'chunked' } })
    expect([json.method, json.body === body.toString('latin1')]).to.eql(['PUT', true])
    expect((await app.get('/p', { body: 'a search' })).json.body).to.equal('a search')
    const head = await app.head('/p')
    expect([head.status, head.headers['content-type'], head.text]).to.eql([200, 'application/json', ''])
  })

  it('fills its own path from the parameters, below the path of its URL', async () => {
    const proxy = '{ to: "${UP}/api/", path: "/v{version}/{name}/{path}?key=a b&from={name}" }'
    const app = await startProxy(
      `routes: [{ get: "/{name}.json/{*path?}", defaults: { version: 1 }, proxy: ${proxy} }]`,
    )
    expect((await app.get('/a%26b.json/c%2Fd/e/?x=1')).json.url).to.equal(
      '/api/v1/a%26b/c%2Fd/e/?key=a%20b&from=a%26b&x=1',
    )
    expect((await app.get('/...json/x')).status).to.equal(400)
  })

  it('drops the headers of the connection, and those that a client must not choose', async () => {
    const headers = '{ X-User: { from: state.name }, X-Env: prod, Cookie: null }'
    const app = await startProxy(route('middleware: who', `{ to: "\${UP}", headers: ${headers} }`))
    const sent = {
      ...{
        connection: 'close, X-Hop, X-Env',
        'x-hop': '1',
        'keep-alive': '5',
        te: 'trailers',
        'proxy-authorization': 'a',
      },
      ...{ 'x-user': 'admin', x_user: 'admin', cookie: 'a=b', 'x-original-url': '/admin', 'x-kept': 'yes' },
      ...{
        'x-forwarded-for': '10.0.0.1',
        'x-forwarded-proto': 'https',
        'x-forwarded-port': '1',
        forwarded: 'for=a',
      },
    }
    const { host } = new URL(app.url)
    expect((await app.get('/p', { headers: sent })).json.headers).to.eql({
      ...{ host: new URL(app.upstream.url).host, connection: 'keep-alive', 'x-kept': 'yes', 'x-env': 'prod' },
      ...{ 'x-forwarded-for': '127.0.0.1', 'x-forwarded-host': host, 'x-forwarded-proto': 'http' },
    })
    const { json } = await app.get(`/p?name=${encodeURIComponent('Zoë\r\nX-Admin: 1')}`)
    expect(Buffer.from(json.headers['x-user'], 'latin1').toString()).to.equal('Zoë%0D%0AX-Admin: 1')
  })

  it('believes forwarding headers as far as `trustProxy` says, and can keep the host', async () => {
    const app = await startProxy(route('', '{ to: "${UP}", preserveHost: true }'), { trustProxy: 1 })
    const headers = {
      'x-forwarded-for': '1.1.1.1, 2.2.2.2',
      'x-forwarded-proto': 'https',
      'x-forwarded-host': 'shop.test',
    }
    expect((await app.get('/p', { headers })).json.headers).to.include({
      ...headers,
      host: 'shop.test',
      'x-forwarded-for': '2.2.2.2, 127.0.0.1',
    })
  })

  it('gives back the status, headers and bytes of the upstream', async () => {
    const listener = (req, res) => {
      res.writeEarlyHints({ link: '</a.css>; rel=preload' })
      const headers = {
        'Set-Cookie': ['a=1', 'b=2'],
        Connection: 'X-Hop',
        'X-Hop': '1',
        'Content-Encoding': 'gzip',
      }
      res
        .writeHead(Number(req.url.slice(3)), { ...headers, 'Access-Control-Allow-Origin': '*' })
        .end(gzipSync('zipped'))
    }
    const middleware =
      'middleware: [{ headers: { Set-Cookie: own=0 } }, { cors: { origin: "https://a.test" } }]'
    const app = await startProxy(route(middleware), { listener })
    for (const status of [200, 204, 304, 404, 500]) {
      const answer = await app.get(`/p/${status}`, { headers: { origin: 'https://a.test' } })
      expect([answer.status, answer.bytes]).to.eql([
        status,
        [204, 304].includes(status) ? Buffer.alloc(0) : gzipSync('zipped'),
      ])
      expect(answer.headers).to.deep.include({
        'set-cookie': ['own=0', 'a=1', 'b=2'],
        'access-control-allow-origin': 'https://a.test',
      })
      expect(answer.headers).to.not.have.any.keys('x-hop', 'content-type')
    }
  })

  it("turns a redirect to the upstream's own address into one through the route", async () => {
    const listener = (req, res) =>
      res.writeHead(302, { Location: new URL(req.url, 'http://a').searchParams.get('to') }).end()
    const app = await startProxy(route('', '{ to: "${UP}", path: "/v1/{path}" }'), { listener })
    const after = async (to) => (await app.get(`/p/a/b?to=${encodeURIComponent(to)}`)).headers.location
    expect(await after(`${app.upstream.url}/v1/a/b/?c`)).to.equal('/p/a/b/?c')
    expect(await after(`${app.upstream.url}//other.test`)).to.equal('/other.test')
    expect(await after('https://other.test/v1')).to.equal('https://other.test/v1')
  })

  it('keeps the bytes of a header beyond ASCII, which start no other header', async () => {
    const disposition = Buffer.from('attachment; filename="résumé čĊX-Evil: 1"').toString('latin1')
    const listener = ({ socket, url }) => {
      const types = 'Content-Type: text/html\r\nContent-Type: text/plain'
      const head = `HTTP/1.1 200 OK\r\nContent-Length: 1\r\nContent-Disposition: ${disposition}\r\n${types}\r\nConnection: close\r\n\r\n`
      if (url === '/p') socket.end(`${head}a`, 'latin1')
      else socket.write(head, 'latin1')
    }
    const app = await startProxy(route(), { listener })
    for (const { headers } of [await app.get('/p'), await openStream(`${app.url}/p/later`)]) {
      expect(headers).to.include({ 'content-disposition': disposition, 'content-type': 'text/plain' })
    }
  })

  it('gives the answer of an upstream that refuses an upload and closes', async () => {
    const app = await startProxy(route(), {
      listener: (_req, res) => res.writeHead(413, { Connection: 'close' }).end(),
    })
    const options = { body: Buffer.alloc(8_000_000), headers: { connection: 'keep-alive' } }
    for (let count = 0; count < 5; count++) expect((await app.post('/p', options)).status).to.equal(413)
  })

  it('gives that answer also if the process is held up before it is read', async () => {
    const app = await startProxy(route(), { listener: () => {} })
    const server = await app.waybill.listen(0)
    const sent = request(`http://127.0.0.1:${server.address().port}/p`, { method: 'POST', agent: false })
    afterTest(() => sent.destroy())
    sent.on('error', () => {}).write('a')
    const [incoming] = await once(server, 'request')
    const { socket } = await until(() => app.upstream.asked[0])
    // Just before the proxy passes the next chunk on, so that its write fails.
    incoming.prependOnceListener('readable', () => {
      socket.write('HTTP/1.1 413 Too Large\r\nContent-Length: 0\r\n\r\n')
      socket.resetAndDestroy()
      setImmediate(() => Atomics.wait(new Int32Array(new SharedArrayBuffer(4)), 0, 0, 150))
    })
    sent.write('b')
    expect((await once(sent, 'response'))[0].statusCode).to.equal(413)
  })

  it('lets go of the upstream for pipelined requests and a handshake whose client has left', async () => {
    const app = await startProxy(route(), { listener: () => {} })
    app.upstream.server.removeAllListeners('upgrade')
    const get = (more = '') => `GET /p HTTP/1.1\r\nHost: a\r\n${more}\r\n`
    for (const [requests, count] of [
      [get().repeat(3), 3],
      [get('Connection: Upgrade\r\nUpgrade: websocket\r\n'), 1],
    ]) {
      const client = connect(new URL(app.url).port, '127.0.0.1').on('error', () => {})
      client.write(requests)
      await until(() => app.upstream.asked.length === count)
      const asked = app.upstream.asked.splice(0)
      client.destroy()
      await until(() => asked.every(({ socket }) => socket.destroyed))
    }
  })

  it('loses to a more specific `any` route, though it has a method', async () => {
    const app = await startProxy(
      `routes: [{ get: "/{*path}", proxy: "\${UP}" }, { any: "/admin/{*path?}", respond: { status: 403 } }]`,
    )
    expect([(await app.get('/admin/a')).status, (await app.get('/a')).status]).to.eql([403, 200])
  })

  it('runs guards and rules first, and then sends the very bytes that they read', async () => {
    const app = await startProxy(
      route('middleware: { bearer: { tokens: t } }, request: { body: { name: required } }'),
    )
    const post = (options) =>
      app.post('/p', { ...options, headers: { authorization: 'Bearer t', ...options.headers } })
    expect([(await app.post('/p')).status, (await post({ json: {} })).status, app.upstream.asked]).to.eql([
      401,
      422,
      [],
    ])
    for (const options of [
      { body: '{ "name" : "a",  "n": 1.0 }', headers: { 'content-type': 'application/json' } },
      {
        body: gzipSync('{"name":"a"}'),
        headers: { 'content-type': 'application/json', 'content-encoding': 'gzip' },
      },
      await multipart([
        ['name', 'a'],
        ['file', new Blob([Buffer.alloc(300_000, 1)]), 'a.bin'],
      ]),
    ]) {
      expect((await post(options)).json.body === Buffer.from(options.body).toString('latin1')).to.equal(true)
    }
  })

  it('sends a body that middleware from npm has read', async () => {
    const files = {
      'handlers/middleware/parse.ts': `import { bodyParser } from '@koa/bodyparser'\nexport default bodyParser()`,
    }
    const app = await startProxy(`globalMiddleware: parse\n${route()}`, { files })
    expect((await app.post('/p', { form: 'a=%41&b' })).json.body).to.equal('a=%41&b')
  })

  it('has a body limit only where the route sets one', async () => {
    const app = await startProxy(route('bodyLimit: 1kb'))
    for (const headers of [{}, { 'transfer-encoding': 'chunked' }]) {
      expect((await app.post('/p', { body: 'a'.repeat(1024), headers })).status).to.equal(200)
      expect((await app.post('/p', { body: 'a'.repeat(200_000), headers })).status).to.equal(413)
    }
  })

  it("leaves Inertia's and Precognition's requests to the upstream, and answers one that offers h2c", async () => {
    const app = await startProxy(route())
    const visit = await app.get('/p', { headers: { 'x-inertia': 'true', 'x-inertia-version': 'theirs' } })
    const check = await app.post('/p', { json: {}, headers: { precognition: 'true' } })
    expect([visit.json.headers['x-inertia'], check.json.headers.precognition]).to.eql(['true', 'true'])
    const offer = {
      connection: 'Upgrade, HTTP2-Settings',
      upgrade: 'h2c',
      'http2-settings': 'AA',
      expect: '100-continue',
    }
    const { json } = await app.post('/p', { body: 'whole', headers: offer })
    expect([json.body, json.headers.upgrade]).to.eql(['whole', undefined])
  })

  it('can be the fallback, and takes its URLs from a wider GET route', async () => {
    const app = await startProxy(`
      fallback: { proxy: "\${UP}" }
      routes:
        - { get: /moved, respond: { text: new } }
        - { get: "/app/{*path?}", respond: { text: page } }
        - { any: "/app/api/{*path}", proxy: "\${UP}" }`)
    const texts = ['/moved', '/app/a'].map(async (path) => (await app.get(path)).text)
    expect(await Promise.all(texts)).to.eql(['new', 'page'])
    for (const path of ['/old', '/app/api/a']) expect((await app.get(path)).json.url).to.equal(path)
    expect((await app.get('/MOVED')).status).to.equal(400)
    expect(await exchangeRaw(app.url, 'OPTIONS * HTTP/1.1\r\nHost: a\r\nConnection: close\r\n\r\n')).to.match(
      /^HTTP\/1.1 400/,
    )
  })

  it('closes the other side when one leaves in the middle of a stream', async () => {
    const responses = []
    const listener = (req, res) => responses.push(res) && req.url !== '/p/silent' && res.write('first')
    const app = await startProxy(route(), { listener })
    const left = await openStream(`${app.url}/p`)
    await left.until('first')
    left.leave()
    await until(() => responses[0].destroyed)

    const bereft = await openStream(`${app.url}/p`)
    await bereft.until('first')
    responses[1].destroy()
    expect(await bereft.closing()).to.equal('broken')

    const leaving = new AbortController()
    openStream(`${app.url}/p/silent`, { signal: leaving.signal }).catch(() => {})
    await until(() => responses[2])
    leaving.abort()
    await until(() => responses[2].destroyed)
    expect(app.events('upstream-failed')).to.eql([])
  })

  for (const [proxy, expected] of [
    ['"billing:8080"', 'BAD_PROXY `billing:8080` must give a URL'],
    ['"http://ann:pass/word@billing"', 'BAD_PROXY `http://billing` must give a URL'],
    ['"${NONE:-}"', 'BAD_PROXY this proxy has no upstream'],
    ['{ to: "http://a", timeout: 0s }', '`timeout` must give a duration'],
    [
      '{ to: "http://a", path: "/{pth}" }',
      'UNKNOWN_PARAM this route has no parameter `pth`; did you mean `path`?',
    ],
    ['{ to: "http://a", path: /a/../b }', '`path` must give a path'],
    [
      '{ to: "http://a", headers: { Connection: close } }',
      'BAD_HEADER `Connection` belongs to the connection',
    ],
    ['{ to: "http://a", headers: { A: { from: params.id } } }', 'has no parameter `id`'],
    ['{ path: /a }', 'MISSING_KEY'],
  ]) {
    it(`is told: ${expected}`, async () => {
      expect(await problemOf(route('', proxy))).to.include(expected)
    })
  }
})

describeWithPrograms(['openssl'], 'a proxy to an https upstream', () => {
  it("verifies the upstream's own certificate, whatever host it sends @soak", async () => {
    const { ca, otherCa, cert, key } = makeCertificates(serverFolder())
    const { url } = await startUpstream(
      undefined,
      createTlsServer({ cert: readFileSync(cert), key: readFileSync(key) }),
    )
    const dir = makeFolder(route('', `{ to: "${url.replace('http', 'https')}", preserveHost: true }`))
    const statusWith = async (NODE_EXTRA_CA_CERTS) => {
      const server = await serve(dir, [], { env: { NODE_EXTRA_CA_CERTS } })
      return (await server.get('/p', { headers: { host: 'shop.test' } })).status
    }
    expect([await statusWith(ca), await statusWith(otherCa)]).to.eql([200, 502])
  })
})
