import { once } from 'node:events'
import { createServer, get } from 'node:http'
import { brotliCompressSync, deflateSync, gunzipSync, gzipSync } from 'node:zlib'
import { expect } from 'chai'
import { blocksOf, read } from '../docs/pages.js'
import { startApp } from '../support/app.js'
import { afterTest } from '../support/hooks.js'
import { until } from '../support/wait.js'

const TEXT = JSON.stringify({ words: 'many words '.repeat(50) })
const ENCODERS = { gzip: gzipSync, br: brotliCompressSync, deflate: deflateSync }

async function startUpstream() {
  const server = createServer((req, res) => {
    const encoding = req.url.slice(1)
    const body = ENCODERS[encoding](TEXT)
    res.writeHead(201, {
      'content-encoding': encoding,
      'content-length': body.length,
      'content-type': 'application/json',
      'set-cookie': ['a=1', 'b=2'],
    })
    res.end(body)
  }).listen(0, '127.0.0.1')
  afterTest(() => server.close().closeAllConnections())
  await once(server, 'listening')
  return `http://127.0.0.1:${server.address().port}`
}

/** One function as a bare handler, as a handler behind middleware, and as middleware. */
const startWith = (source, env) =>
  startApp(
    {
      'routes.yaml': `
        routes:
          - { get: /bare, handler: middleware.run }
          - { get: /wrapped, handler: middleware.run, middleware: timing }
          - { get: /middleware, respond: {}, middleware: run }
      `,
      'handlers/middleware/run.ts': `import { gzipSync } from 'node:zlib'\nexport default ${source}`,
    },
    { env },
  )
const PLACES = ['/bare', '/wrapped', '/middleware']

/** Resolves when the headers are there. */
async function open(app, path) {
  const request = get(app.url + path, { agent: false }).on('error', () => {})
  afterTest(() => request.destroy())
  const [response] = await once(request, 'response')
  response.received = ''
  return response.on('error', () => {}).on('data', (chunk) => (response.received += chunk))
}

describe('a web Response', () => {
  for (const [way, source] of Object.entries({
    returned: '(ctx) => fetch(ctx.query.url)',
    copied: '(ctx) => fetch(ctx.query.url).then((it) => new Response(it.body, it))',
    "set in Koa's way": 'async (ctx) => { ctx.body = await fetch(ctx.query.url) }',
    thrown: 'async (ctx) => { throw await fetch(ctx.query.url) }',
  })) {
    it(`from a compressing upstream is readable, with both its cookies, when ${way}`, async () => {
      const [upstream, app] = [await startUpstream(), await startWith(source)]
      for (const place of PLACES) {
        for (const encoding of Object.keys(ENCODERS)) {
          const { status, text, headers } = await app.get(`${place}?url=${upstream}/${encoding}`)
          expect([status, text, headers['content-encoding'], headers['set-cookie']], place + encoding).to.eql(
            [201, TEXT, undefined, ['a=1', 'b=2']],
          )
          expect(headers['keep-alive']).to.equal(undefined)
        }
      }
    })
  }

  it('stays compressed if the app compressed it', async () => {
    const app = await startWith(
      `() => new Response(gzipSync('packed'), { headers: { 'content-encoding': 'gzip' } })`,
    )
    const { bytes, headers } = await app.get('/bare')
    expect([headers['content-encoding'], String(gunzipSync(bytes))]).to.eql(['gzip', 'packed'])
  })

  it('refuses or redirects, and keeps the cookies set before it', async () => {
    const app = await startWith(`(ctx) => {
      ctx.cookies.set('early', '1')
      return ctx.query.away ? Response.redirect('https://example.com/', 307) : Response.json({}, { status: 401, headers: { 'set-cookie': 'late=2' } })
    }`)
    for (const place of PLACES) {
      const { status, text, headers } = await app.get(place)
      expect([status, text, headers['set-cookie'].length]).to.eql([401, '{}', 2])
      expect(await app.get(`${place}?away=1`)).to.include({ status: 307, text: '' })
    }
  })
})

describe('a quiet stream', () => {
  const quiet = `new ReadableStream({ cancel: () => ctx.log.info({ event: 'cancelled' }, '') })`
  for (const source of [
    `(ctx) => { ctx.type = 'text/event-stream'; ctx.body = ${quiet} }`,
    `(ctx) => { ctx.type = 'text/event-stream'; return (ctx.body = ${quiet}) }`,
    `(ctx) => new Response(${quiet}, { headers: { 'content-type': 'text/event-stream' } })`,
  ]) {
    it(`has its headers sent at once, and is cancelled when its client leaves: ${source.slice(0, 62)}`, async () => {
      const app = await startWith(source)
      for (const [at, place] of PLACES.entries()) {
        const response = await open(app, place)
        expect(response.headers['content-type']).to.match(/^text\/event-stream/)
        response.destroy()
        await until(() => app.events('cancelled').length === at + 1)
      }
    })
  }

  it("hears the new code's events, in the manual's example", async () => {
    const blocks = blocksOf(read('docs/reloading.md')).filter(({ title }) => /news/.test(title ?? ''))
    const files = Object.fromEntries(blocks.map(({ title, text }) => [title, text]))
    const app = await startApp(files)
    const listener = await open(app, '/news')
    const edited = files['handlers/news.ts'].replace("emit('news', ", "emit('news', 'edited' + ")
    expect((await app.edit({ 'handlers/news.ts': edited })).status).to.equal('reloaded')
    await app.post('/news', { json: 1 })
    await until(() => listener.received === 'data: "edited1"\n\n')
    listener.destroy()
  })
})
