import { brotliDecompressSync, gunzipSync } from 'node:zlib'
import { expect } from 'chai'
import { startApp } from '../support/app.js'
import { describeInBrowser } from '../support/browser.js'
import { folderWith } from '../support/files.js'
import { afterTest } from '../support/hooks.js'
import { openStream } from '../support/streams.js'
import { until } from '../support/wait.js'

/** Each handler is served at its name, and notes what it has seen in `/seen`. */
function startWith(handlers, keys = '', files = {}) {
  const names = [...handlers.matchAll(/export const (\w+)/g)].map(([, name]) => name)
  const dir = folderWith(['koa-compress'], {
    'routes.yaml': `routes:\n${names.map((name) => `  - { any: /${name}, handler: app.${name}, ${keys} }\n`).join('')}  - { get: /seen, handler: app.default }`,
    'handlers/app.ts': `import { once } from 'node:events'\nimport { json, sse } from 'waybill'\nconst seen = []\nexport default () => seen\n${handlers}`,
    ...files,
  })
  return startApp(undefined, { dir }).then((app) => ({
    ...app,
    sees: (note) => until(async () => (await app.get('/seen')).json.includes(note)),
  }))
}

const errorsOf = ({ logs }) => logs.filter(({ level }) => level === 'error').map(({ err }) => err.message)
const WAITING = `export const waiting = () => sse(async function* (signal) {
  try { yield 'first'; await once(new EventTarget(), 'never', { signal }) } finally { seen.push('ended') }
})`

describe('sse', () => {
  it("writes events, in which no user's text starts another", async () => {
    const app = await startWith(String.raw`export const all = () => sse((async function* () {
      yield 'a\r\n\revent: b'
      yield { data: { n: 2n ** 64n }, event: 'c\ndata: d', id: 0, retry: 5 }
      yield { plain: true }
    })())`)
    const { text, headers } = await app.get('/all')
    expect(headers['content-type']).to.equal('text/event-stream; charset=utf-8')
    expect(text.split('\n\n')).to.eql([
      'data: a\ndata: \ndata: event: b',
      'event: c data: d\nid: 0\nretry: 5\ndata: {"n":18446744073709551616}',
      'data: {"plain":true}',
      '',
    ])
  })

  it('sends its headers at once, and a comment every 15 s', async () => {
    const { setInterval: real } = globalThis
    afterTest(() => (globalThis.setInterval = real))
    globalThis.setInterval = (run, ms, ...rest) => real(run, ms === 15_000 ? 10 : ms, ...rest)
    const app = await startWith('export const silent = () => sse(() => new Promise(() => {}))')
    const stream = await openStream(`${app.url}/silent`)
    await stream.until(':\n\n:\n\n')
    expect(stream.status).to.equal(200)
  })

  it('is held by no compressor, and stops its source when the client leaves', async () => {
    const files = {
      'handlers/middleware/theirs.ts': `import compress from 'koa-compress'\nexport default compress({ threshold: 0 })`,
    }
    const app = await startWith(WAITING, 'middleware: [theirs, compress, { timeout: { after: 10s } }]', files)
    const stream = await openStream(`${app.url}/waiting`, { headers: { 'accept-encoding': 'gzip, br' } })
    await stream.until('data: first\n\n')
    stream.leave()
    await app.sees('ended')
    expect(errorsOf(app)).to.eql([])
  })

  it('asks an endless source no faster than the client reads, and none for a HEAD', async () => {
    const app = await startWith(`export const endless = () => sse(function* () {
      try { for (seen[0] = 0; ; seen[0]++) yield 'a'.repeat(100_000) } finally { seen.push('ended') }
    })`)
    await app.head('/endless')
    expect((await app.get('/seen')).json).to.eql([])
    const response = await fetch(`${app.url}/endless`)
    expect((await app.get('/seen')).json[0]).to.be.within(0, 1000)
    await response.body.cancel()
    await app.sees('ended')
  })

  it('breaks the connection when its source fails, and ends when the app closes', async () => {
    const app = await startWith(
      `${WAITING}\nexport const failing = () => sse(async function* () { yield 'a'; throw new Error('lost') })`,
    )
    expect([await (await openStream(`${app.url}/failing`)).closing(), errorsOf(app)]).to.eql([
      'broken',
      ['lost'],
    ])
    const stream = await openStream(`${app.url}/waiting`)
    await app.waybill.close()
    expect(await stream.closing()).to.equal('ended')
  })
})

describe('ctx.signal and `timeout`', () => {
  const HANDLERS = `
    export const patient = async ({ signal }) => {
      seen.push('started')
      try { await once(new EventTarget(), 'never', { signal }) } finally { seen.push(signal.reason.name) }
    }
    export const late = async ({ signal }) => { await once(signal, 'abort'); seen.push('late'); return json('late').status(201) }
    export const quick = ({ signal }) => { signal.onabort = () => seen.push('aborted'); return 'quick' }`

  it('tell a handler that its client has left, which is no failure', async () => {
    const app = await startWith(HANDLERS)
    await app.get('/quick')
    const leaving = new AbortController()
    openStream(`${app.url}/patient`, { signal: leaving.signal }).catch(() => {})
    await app.sees('started')
    leaving.abort()
    await app.sees('AbortError')
    expect([(await app.get('/seen')).json, errorsOf(app)]).to.eql([['started', 'AbortError'], []])
  })

  it('answer 503, whatever the handler gives later', async () => {
    const files = {
      'handlers/middleware/slow.ts':
        'export default async (ctx, next) => { await next(); await new Promise(setImmediate) }',
    }
    const app = await startWith(HANDLERS, 'middleware: [slow, { timeout: { after: 50ms } }, slow]', files)
    for (const path of ['/patient', '/late']) {
      const { status, json } = await app.get(path)
      expect([status, json]).to.eql([503, { error: 'The request took too long' }])
    }
    expect((await app.get('/seen')).json).to.eql(['started', 'TimeoutError', 'late'])
    expect(errorsOf(app)).to.eql(['The request took too long', 'The request took too long'])
  })

  it('never start a handler once the time is up', async () => {
    const files = {
      'handlers/middleware/slow.ts': `export default (ctx, next) => new Promise((go) => (ctx.signal.onabort = go)).then(next)`,
    }
    const app = await startWith(
      `export const write = () => void seen.push('written')`,
      'middleware: [{ timeout: { after: 20ms } }, slow]',
      files,
    )
    expect([(await app.post('/write')).status, (await app.get('/seen')).json]).to.eql([503, []])
  })
})

describe('`compress`', () => {
  const LONG = 'word '.repeat(400)
  const accepting = (encodings, more) => ({ headers: { 'accept-encoding': encodings, ...more } })
  const start = () =>
    startApp({
      'public/a.txt': LONG,
      'public/a.png': LONG,
      'routes.yaml': `
        globalMiddleware: compress
        routes:
          - { get: /data, respond: { json: [${LONG}], headers: { ETag: '"v1"', Vary: Origin } } }
          - { get: /short, respond: { text: ${'a'.repeat(1023)} } }
          - { get: /kept, respond: { text: ${LONG}, headers: { Cache-Control: no-transform } } }
          - { get: "/files/{*path}", static: public }`,
    })

  it('chooses br or gzip by their weights, and makes a tag weak', async () => {
    const app = await start()
    const { headers, bytes } = await app.get('/data', accepting('gzip, deflate, br'))
    expect(JSON.parse(brotliDecompressSync(bytes))).to.eql([LONG.trim()])
    expect(headers).to.include({
      etag: 'W/"v1"',
      vary: 'Origin, Accept-Encoding',
      'content-length': String(bytes.length),
    })
    expect(headers['content-type']).to.equal('application/json; charset=utf-8')
    const chosen = ['br;q=0.5, GZIP', '*;q=0.1, br;q=0', 'gzip;q=0', 'identity', ''].map(
      async (it) => (await app.get('/data', accepting(it))).headers['content-encoding'],
    )
    expect(await Promise.all(chosen)).to.eql(['gzip', 'gzip', undefined, undefined, undefined])
  })

  it('compresses a file, which stays fresh, and leaves ranges, images and small or marked bodies alone', async () => {
    const app = await start()
    const { headers, bytes } = await app.get('/files/a.txt', accepting('gzip'))
    expect(String(gunzipSync(bytes))).to.equal(LONG)
    expect((await app.head('/files/a.txt', accepting('gzip'))).headers).to.include({
      etag: headers.etag,
      'content-encoding': 'gzip',
    })
    expect(
      (await app.get('/files/a.txt', accepting('gzip', { 'if-none-match': headers.etag }))).status,
    ).to.equal(304)
    for (const [path, more] of [
      ['/files/a.txt', { range: 'bytes=0-1500' }],
      ['/files/a.png'],
      ['/short'],
      ['/kept'],
      ['/none'],
    ]) {
      expect((await app.get(path, accepting('gzip', more))).headers, path).to.not.have.property(
        'content-encoding',
      )
    }
  })

  it('passes each chunk of a stream on at once', async () => {
    const app = await startWith(
      `export const slow = (ctx) => { ctx.type = 'text'; return (async function* () { yield 'first'; await once(ctx.signal, 'abort') })() }`,
      'middleware: compress',
    )
    for (const encoding of ['gzip', 'br']) {
      const response = await fetch(`${app.url}/slow`, accepting(encoding))
      const reader = response.body.pipeThrough(new TextDecoderStream()).getReader()
      expect([response.headers.get('content-encoding'), (await reader.read()).value]).to.eql([
        encoding,
        'first',
      ])
      await reader.cancel()
    }
  })
})

describe('`bodyStream`', () => {
  const COUNT = `export const count = async ({ req, request }) => {
    let size = 0
    for await (const chunk of req) size += chunk.length
    return [size, request.body ?? null]
  }`
  const body = 'not JSON'.repeat(250_000)

  it('refuses a body that passed its limit before the handler began to read', async () => {
    const late = COUNT.replace(
      'let size = 0',
      'let size = 0\nwhile (req.socket.bytesRead < 1e6) await new Promise(setImmediate)',
    )
    const app = await startWith(late, 'bodyStream: true, bodyLimit: 1kb')
    const headers = { 'transfer-encoding': 'chunked', connection: 'keep-alive' }
    expect((await app.post('/count', { body, headers })).status).to.equal(413)
  })

  it('leaves any body unread, and limits it only by `bodyLimit`', async () => {
    const [open, limited] = [
      await startWith(COUNT, 'bodyStream: true'),
      await startWith(COUNT, 'bodyStream: true, bodyLimit: 1mb'),
    ]
    expect(
      (await open.post('/count', { body, headers: { 'content-type': 'application/json' } })).json,
    ).to.eql([2_000_000, null])
    for (const headers of [{}, { 'transfer-encoding': 'chunked' }]) {
      expect(
        (await limited.post('/count', { body, headers: { ...headers, connection: 'keep-alive' } })).status,
      ).to.equal(413)
    }
  })
})

const SINGLE_PAGE = {
  'public/index.html': '<!doctype html><script src="/app.js"></script><body></body>',
  'public/app.js': `${'// padding\n'.repeat(200)}new EventSource('/events').addEventListener('step', ({ data }) => document.body.append(location.pathname, data))`,
  'routes.yaml': `
    globalMiddleware: compress
    routes:
      - { get: /events, handler: events }
      - { get: "/{*path?}", static: { folder: public, maxAge: 1y, immutable: true, spa: true } }
      - { get: "/own/{*path}", static: { folder: public, maxAge: 60 }, middleware: { bearer: { tokens: t } } }`,
  'handlers/events.ts': `
    import { sse } from 'waybill'
    export default () => sse(async function* () { yield { event: 'step', data: ' arrived' }; await new Promise(() => {}) })`,
}

describe('`static` as a mapping', () => {
  it('caches hits only, and gives the page of an app to those who accept HTML', async () => {
    const app = await startApp(SINGLE_PAGE)
    const cachingOf = async (path, headers) => {
      const answer = await app.get(path, { headers })
      return `${answer.status} ${answer.headers['cache-control']}`
    }
    expect(await cachingOf('/app.js')).to.equal('200 public, max-age=31536000, immutable')
    expect(await cachingOf('/own/app.js', { authorization: 'Bearer t' })).to.equal('200 private, max-age=60')
    for (const path of ['/', '/orders/7', '/.env'])
      expect(await cachingOf(path, { accept: 'text/html' })).to.equal('200 no-cache')
    expect(await cachingOf('/gone.js', { accept: '*/*' })).to.equal('404 undefined')
    expect(await cachingOf('/app.js', { range: 'bytes=99999-' })).to.not.include('max-age')
  })
})

describeInBrowser('a single-page app', (openPage) => {
  it('opens at a deep link, and receives events behind `compress`', async () => {
    const [app, page] = [await startApp(SINGLE_PAGE), await openPage()]
    const script = page.waitForResponse('**/app.js')
    await page.goto(`${app.url}/orders/7`)
    await page.getByText('/orders/7 arrived').waitFor()
    expect((await script).headers()['content-encoding']).to.equal('br')
  })
})
