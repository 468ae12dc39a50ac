import { once } from 'node:events'
import { symlinkSync } from 'node:fs'
import { join } from 'node:path'
import { gunzipSync } from 'node:zlib'
import { expect } from 'chai'
import Koa from 'koa'
import { createWaybill } from 'waybill'
import { startApp } from '../support/app.js'
import { makeFolder, ROOT } from '../support/files.js'
import { afterTest } from '../support/hooks.js'
import { clientFor } from '../support/http.js'

const handlers = {
  'handlers/middleware/auth.ts': `
    import { text } from 'waybill'
    export default (ctx, next) => (ctx.get('Authorization') ? next() : text('Unauthorized').status(401))
  `,
  'handlers/middleware/trace.ts': `
    export const create = (name) => async (ctx, next) => {
      ctx.append('Trace', name + ' in')
      await next()
      ctx.append('Trace', name + ' out ' + ctx.status)
    }
  `,
  'handlers/middleware/transaction.ts': `
    export default async (ctx, next) => {
      try {
        await next()
        ctx.set('Transaction', 'committed')
      } catch (error) {
        ctx.set('Transaction', 'rolled back ' + error.status)
        throw error
      } finally {
        ctx.set('Seen', ctx.status)
      }
    }
  `,
  'handlers/app.ts': `
    import { AppError } from 'waybill'
    export const ok = () => 'ok'
    export const state = ({ state }) => state
    export const broken = async () => { throw new Error('boom') }
    export const conflict = () => { throw AppError.conflict('taken') }
    export const big = ({ query }) => ({ id: BigInt(query.id), pad: '日'.repeat(2000) })
  `,
}
const appWith = (manifest, more) => startApp({ ...handlers, ...more, 'routes.yaml': manifest })
const signedIn = { headers: { authorization: 'yes' } }

describe('middleware', () => {
  it('runs global, outer, inner and route middleware in onion order', async () => {
    const app = await appWith(`
      globalMiddleware: [{ trace: g1 }, { trace: g2 }]
      middlewareGroups: { inner: [{ trace: inner }] }
      routes:
        - group: /outer
          middleware: { trace: outer }
          routes:
            - group: /inner
              middleware: inner
              routes: [{ get: /route, handler: app.ok, middleware: [{ trace: route }] }]
    `)
    const names = ['g1', 'g2', 'outer', 'inner', 'route']
    const trace = [
      ...names.map((name) => `${name} in`),
      ...names.toReversed().map((name) => `${name} out 200`),
    ]
    expect((await app.get('/outer/inner/route')).headers.trace).to.equal(trace.join(', '))
  })

  it('runs global middleware on 400, 404, 405 and OPTIONS', async () => {
    const app = await appWith('globalMiddleware: { trace: g }\nroutes: [{ get: /a, handler: app.ok }]')
    const answers = await Promise.all([app.get('/%AF'), app.get('/b'), app.put('/a'), app.options('/a')])
    expect(answers.map(({ headers }) => headers.trace)).to.eql(
      [400, 404, 405, 204].map((status) => `g in, g out ${status}`),
    )
  })

  it('belongs to the route that matched, never to a URL prefix', async () => {
    const app = await appWith(`
      routes:
        - { group: "/apps/{app}", middleware: auth, routes: [{ get: /keys, handler: app.ok }] }
        - { group: /api, middleware: auth, routes: [{ get: /items, handler: app.ok }] }
        - { get: /api/open, handler: app.ok }
        - { get: /form, handler: app.ok }
        - { post: /form, handler: app.ok, middleware: auth }
    `)
    expect(await app.get('/apps/7/keys')).to.include({ status: 401, text: 'Unauthorized' })
    expect((await app.get('/apps/7/keys', signedIn)).text).to.equal('ok')
    expect([(await app.get('/form')).status, (await app.post('/form')).status]).to.eql([200, 401])
    expect((await app.get('/api/open')).status).to.equal(200)
    expect((await app.delete('/api/open')).status).to.equal(405)
    for (const path of [
      '/API/items',
      '/api/items/',
      '/api//items',
      '/api/%69tems',
      '/api/./items',
      '/api/items#x',
    ]) {
      expect((await app.get(path)).status, path).to.be.oneOf([401, 404])
    }
  })

  it('leaves out what `without` names: middleware, groups and global middleware', async () => {
    const app = await appWith(`
      globalMiddleware: { trace: g }
      middlewareGroups: { api: [auth, transaction] }
      routes:
        - group: /
          middleware: api
          routes:
            - { get: /one, handler: app.ok, without: [auth] }
            - { get: /group, handler: app.ok, without: [api, trace] }
            - { get: /closed, handler: app.ok }
    `)
    expect((await app.get('/one')).headers).to.include.keys('transaction', 'trace')
    const open = await app.get('/group')
    expect(open.status).to.equal(200)
    expect(open.headers).to.not.have.any.keys('transaction', 'trace')
    expect((await app.get('/closed')).status).to.equal(401)
  })

  it('replaces an inherited guard with one of the same name, and never leaves the route open', async () => {
    const app = await appWith(`
      x-guarded: &guarded { middleware: [auth], handler: app.ok }
      routes:
        - { <<: *guarded, get: /merged, without: auth }
        - group: /
          middleware: { bearer: { tokens: user } }
          routes: [{ get: /admin, handler: app.ok, without: bearer, middleware: { bearer: { tokens: admin } } }]
    `)
    const status = async (token) =>
      (await app.get('/admin', { headers: { authorization: `Bearer ${token}` } })).status
    expect([await status(''), await status('user'), await status('admin')]).to.eql([401, 401, 200])
    expect((await app.get('/merged')).status).to.equal(200)
  })

  it('resumes outer middleware after a reply and after a refusal', async () => {
    const app = await appWith(`
      routes: [{ get: "/{id}", handler: app.ok, params: { id: i32 }, middleware: [transaction, auth] }]
    `)
    expect((await app.get('/x')).headers).to.include({ transaction: 'committed', seen: '401' })
    expect((await app.get('/x', signedIn)).headers).to.include({ transaction: 'committed', seen: '400' })
  })

  it('sends a thrown error up through next(), with the response already set', async () => {
    const app = await appWith(`
      globalMiddleware: { trace: g }
      routes:
        - { get: /broken, handler: app.broken, middleware: transaction }
        - { get: /conflict, handler: app.conflict, middleware: transaction }
    `)
    const broken = await app.get('/broken')
    expect([broken.status, broken.json]).to.eql([500, { error: 'Internal server error' }])
    expect(broken.headers).to.include({ transaction: 'rolled back undefined', seen: '500', trace: 'g in' })
    expect(broken.headers['content-type']).to.match(/^application\/json/)
    expect(app.logs.map(({ err }) => err.message)).to.eql(['boom'])
    expect((await app.get('/conflict')).headers).to.include({ transaction: 'rolled back 409', seen: '409' })
  })

  it("lets middleware catch an error and answer in Koa's way", async () => {
    const app = await appWith('routes: [{ get: /, handler: app.conflict, middleware: rescue }]', {
      'handlers/middleware/rescue.ts': `
        export default (ctx, next) => next().catch((error) => { ctx.status = error.status + 1; ctx.body = 'rescued' })
      `,
    })
    const { status, text, headers } = await app.get('/')
    expect([status, text, headers['content-type']]).to.eql([410, 'rescued', 'text/plain; charset=utf-8'])
  })

  it('refuses a second call of next()', async () => {
    const app = await appWith('routes: [{ get: /, handler: app.ok, middleware: twice }]', {
      'handlers/middleware/twice.ts': 'export default async (ctx, next) => { await next(); await next() }',
    })
    expect((await app.get('/')).status).to.equal(500)
    expect(app.logs[0].err.message).to.equal('next() called multiple times')
  })

  it('has one instance for each declaration, kept while its options and code are', async () => {
    const manifest = (max) => `
      routes:
        - group: /
          middleware: { limit: { max: ${max} } }
          routes: [{ get: /a, handler: app.ok }, { get: /b, handler: app.ok }]
        - { get: /c, handler: app.ok, middleware: { limit: { max: 2 } } }
    `
    const app = await appWith(manifest(2), {
      'handlers/middleware/limit.ts': `
        import { text } from 'waybill'
        export function create({ max }) {
          let count = 0
          return (ctx, next) => (++count > max ? text('Too Many Requests').status(429) : next())
        }
      `,
    })
    const statuses = []
    for (const path of ['/a', '/b', '/a', '/c']) statuses.push((await app.get(path)).status)
    expect(statuses).to.eql([200, 200, 429, 200])
    await app.edit({ 'routes.yaml': `\n      # moved down${manifest(2)}` })
    expect((await app.get('/a')).status).to.equal(429)
    await app.edit({ 'routes.yaml': manifest(3) })
    expect((await app.get('/a')).status).to.equal(200)
  })

  it('follows a path that global middleware rewrote, with the guards of the new route', async () => {
    const app = await appWith(
      `
      globalMiddleware: [rewrite, auth]
      routes:
        - { get: /old, respond: { text: old }, without: auth }
        - { get: /new, respond: { text: new } }
    `,
      {
        'handlers/middleware/rewrite.ts': `export default (ctx, next) => { ctx.path = '/new'; return next() }`,
      },
    )
    expect((await app.get('/old')).status).to.equal(401)
    expect((await app.get('/old', signedIn)).text).to.equal('new')
  })

  it('runs koa-helmet and koa-compress unchanged, also on a bigint inside an envelope', async () => {
    const dir = makeFolder({
      ...handlers,
      'handlers/middleware/helmet.ts': `import helmet from 'koa-helmet'\nexport default helmet()`,
      'handlers/middleware/compress.ts': `import compress from 'koa-compress'\nexport default compress()`,
      'handlers/middleware/envelope.ts':
        'export default async (ctx, next) => { await next(); ctx.body = { data: ctx.body } }',
      'routes.yaml': `
        globalMiddleware: [helmet, compress]
        routes:
          - { get: /, handler: app.big }
          - { get: /wrapped, handler: app.big, middleware: envelope }
      `,
    })
    symlinkSync(join(ROOT, 'node_modules'), join(dir, 'node_modules'))
    const app = await startApp({}, { dir })
    for (const id of ['1', '9007199254740993']) {
      const gzip = { headers: { 'accept-encoding': 'gzip' } }
      const { headers, bytes } = await app.get(`/?id=${id}`, gzip)
      expect(headers).to.include({ 'x-content-type-options': 'nosniff', 'content-encoding': 'gzip' })
      expect(headers['content-type']).to.match(/^application\/json/)
      expect(String(gunzipSync(bytes))).to.match(new RegExp(`^{"id":${id},"pad":"日+"}$`))
      const wrapped = await app.get(`/wrapped?id=${id}`, gzip)
      expect(String(gunzipSync(wrapped.bytes))).to.match(new RegExp(`^{"data":{"id":${id},"pad":"日+"}}$`))
    }
  })

  describe('in another Koa app', () => {
    const manifest = `
      globalMiddleware: [{ trace: g }, { cors: { origin: "*" } }]
      routes: [{ get: /state, handler: app.state }, { get: /broken, handler: app.broken }]
      fallback: { respond: { text: fallback } }
    `
    const open = async () => {
      const dir = makeFolder({ ...handlers, 'routes.yaml': manifest })
      const waybill = await createWaybill({ dir, logLevel: 'silent' })
      afterTest(() => waybill.close())
      return waybill
    }
    const signIn = (ctx, next) => {
      ctx.state.user = 'from outside'
      return next()
    }

    it('answers its routes and passes on the rest', async () => {
      const host = new Koa().use(signIn).use((await open()).middleware())
      const server = host.use((ctx) => (ctx.body = 'host')).listen(0, '127.0.0.1')
      await once(server, 'listening')
      afterTest(() => server.close())
      const client = clientFor(`http://127.0.0.1:${server.address().port}`)

      expect((await client.get('/state')).json).to.eql({ user: 'from outside' })
      const broken = await client.get('/broken')
      expect([broken.status, broken.headers['content-type']]).to.eql([500, 'application/json; charset=utf-8'])
      const preflight = { headers: { origin: 'https://a.example', 'access-control-request-method': 'GET' } }
      expect((await client.options('/state', preflight)).headers['access-control-allow-origin']).to.equal('*')
      for (const passed of [await client.get('/other'), await client.post('/state')]) {
        expect([passed.text, passed.headers.trace]).to.eql(['host', undefined])
      }
    })

    it('runs what `koa.use` added around the routes', async () => {
      const waybill = await open()
      waybill.koa.use(signIn)
      const client = clientFor(`http://127.0.0.1:${(await waybill.listen({ port: 0 })).address().port}`)
      expect((await client.get('/state')).json).to.eql({ user: 'from outside' })
      expect((await client.get('/other')).text).to.equal('fallback')
    })
  })
})
