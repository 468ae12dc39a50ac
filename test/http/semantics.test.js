import { once } from 'node:events'
import { request } from 'node:http'
import { expect } from 'chai'
import { startApp } from '../support/app.js'

describe('Vary', () => {
  it('is added to by `headers`, `respond` and replies', async () => {
    const app = await startApp({
      'routes.yaml': `
        globalMiddleware: [{ cors: { origin: 'https://a.example' } }, { headers: { Vary: Accept-Language } }]
        routes:
          - { get: /fixed, respond: { headers: { vary: 'Cookie, origin' } } }
          - { get: /reply, handler: a }
      `,
      'handlers/a.ts': `import { text } from 'waybill'\nexport default () => text('').header('Vary', 'Cookie')`,
    })
    for (const path of ['/fixed', '/reply']) {
      expect((await app.get(path)).headers.vary).to.equal('Origin, Accept-Language, Cookie')
    }
  })
})

describe('caching headers', () => {
  it('stay on a success, and leave an error unless they were set for it', async () => {
    const app = await startApp({
      'routes.yaml': `
        globalMiddleware: { headers: { Cache-Control: 'public, max-age=3600', CDN-Cache-Control: max-age=60 } }
        routes:
          - { get: '/assets/{*path}', static: public }
          - { get: '/a/{how}', handler: a }
      `,
      'public/a.css': '',
      'handlers/a.ts': `
        import { text } from 'waybill'
        export default (ctx) => ({
          throws() { ctx.set('Cache-Control', 'max-age=5'); throw new Error('x') },
          returns: () => text('x').status(503),
          means: () => text('x').status(410).header('Cache-Control', 'max-age=9'),
        })[ctx.params.how]()
      `,
    })
    const cachingOf = async (path) => {
      const { headers } = await app.get(path)
      return [headers['cache-control'], headers['cdn-cache-control']]
    }
    expect(await cachingOf('/assets/a.css')).to.eql(['public, max-age=3600', 'max-age=60'])
    for (const path of ['/assets/gone.css', '/nowhere', '/a/throws', '/a/returns']) {
      expect(await cachingOf(path), path).to.eql(['no-store', undefined])
    }
    expect(await cachingOf('/a/means')).to.eql(['max-age=9', undefined])
  })
})

describe('ctx.throw with a 5xx', () => {
  it('sends the status and the headers, and logs the message', async () => {
    const app = await startApp({
      'routes.yaml': 'routes: [{ get: /, handler: a }]',
      'handlers/a.ts': `export default (ctx) => ctx.throw(503, 'pool is full', { headers: { 'Retry-After': '5' } })`,
    })
    const { status, text, headers } = await app.get('/')
    expect([status, text, headers['retry-after']]).to.eql([503, '{"error":"Service Unavailable"}', '5'])
    expect(app.logs.at(-1).err.message).to.equal('pool is full')
  })
})

describe('a static folder', () => {
  const start = () =>
    startApp({
      'routes.yaml': `routes: [{ get: '/{*path?}', static: public }]`,
      'public/index.html': 'home',
      'public/a b/index.html': 'folder',
      'public/digits.txt': '0123456789',
      'public/.well-known/security.txt': 'contact',
      'public/.well-known/.secret': '',
      'public/.git/.well-known/x': '',
    })

  it('sends a browser to the URL with a slash, on this site', async () => {
    const app = await start()
    const browser = { headers: { accept: 'text/html,*/*;q=0.8' } }
    const { status, headers } = await app.get('/a%20b?x=1?', browser)
    expect([status, headers.location, headers.vary]).to.eql([301, '/a%20b/?x=1?', 'Accept'])
    expect((await app.get('//a%20b', browser)).headers.location).to.equal('/a%20b/')
    expect(await app.get('/a%20b/', browser)).to.include({ status: 200, text: 'folder' })
    expect(await app.get('/', browser)).to.include({ status: 200, text: 'home' })
    expect(await app.get('/a%20b')).to.include({ status: 200, text: 'folder' })
  })

  it('serves .well-known, and no other name with a dot', async () => {
    const app = await start()
    expect(await app.get('/.well-known/security.txt')).to.include({ status: 200, text: 'contact' })
    for (const path of ['/.well-known/.secret', '/.git/.well-known/x', '/.well-known/../digits.txt']) {
      expect(await app.get(path), path).to.include({ status: 404 })
    }
  })

  it('weighs preconditions and ranges as RFC 9110 says', async () => {
    const app = await start()
    const { etag, 'last-modified': modified } = (await app.get('/digits.txt')).headers
    const past = new Date(0).toUTCString()
    for (const [headers, status] of [
      [{ 'if-match': '"other"' }, 412],
      [{ 'if-match': `W/${etag}` }, 412],
      [{ 'if-match': '"other"', 'if-none-match': etag }, 412],
      [{ 'if-match': `"other", ${etag}` }, 206],
      [{ 'if-match': '*', 'if-unmodified-since': past }, 206],
      [{ 'if-unmodified-since': past }, 412],
      [{ 'if-unmodified-since': modified }, 206],
      [{ 'if-unmodified-since': 'soon' }, 206],
    ]) {
      expect(
        await app.get('/digits.txt', { headers: { range: 'bytes=0-1', ...headers } }),
        JSON.stringify(headers),
      ).to.include({ status })
    }
    const head = await app.head('/digits.txt', { headers: { range: 'bytes=0-1' } })
    expect([head.status, head.headers['content-length']]).to.eql([200, '10'])
  })
})

describe('Expect: 100-continue', () => {
  it('is answered only when the body is read', async () => {
    const app = await startApp({
      'routes.yaml': `
        routes:
          - { post: /open, handler: a.echo, bodyLimit: 1kb }
          - { post: /guarded, handler: a.echo, middleware: { bearer: { tokens: a-long-enough-token } } }
          - { post: /own, handler: a.echo, middleware: reader }
      `,
      'handlers/a.ts': 'export const echo = (ctx) => String(ctx.request.body)',
      'handlers/middleware/reader.ts':
        'export default async (ctx) => { ctx.body = String(await ctx.req.toArray()) }',
    })
    const exchange = async (path, body) => {
      const seen = []
      const sent = request(app.url + path, {
        method: 'POST',
        agent: false,
        headers: { expect: '100-continue', 'content-length': body.length },
      })
      sent.on('continue', () => seen.push(100) && sent.end(body))
      const [response] = await once(sent, 'response')
      const text = String(await response.toArray())
      sent.destroy()
      return [...seen, response.statusCode === 200 ? text : response.statusCode]
    }
    expect(await exchange('/open', 'hello')).to.eql([100, 'hello'])
    expect(await exchange('/own', 'hello')).to.eql([100, 'hello'])
    expect(await exchange('/open', 'x'.repeat(2000))).to.eql([413])
    expect(await exchange('/guarded', 'hello')).to.eql([401])
    expect(await exchange('/nowhere', 'hello')).to.eql([404])
  })
})
