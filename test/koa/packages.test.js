import { createHmac } from 'node:crypto'
import { once } from 'node:events'
import { expect } from 'chai'
import Koa from 'koa'
import { startApp } from '../support/app.js'
import { waybill } from '../support/cli.js'
import { folderWith } from '../support/files.js'
import { afterTest } from '../support/hooks.js'
import { clientFor } from '../support/http.js'

const APP_KEY = 'a key for these tests only'
const startWith = (packages, files) => startApp({}, { dir: folderWith(packages, files), env: { APP_KEY } })
const cookiesOf = ({ headers }) => ({
  headers: { cookie: headers['set-cookie'].map((line) => line.split(';')[0]).join('; ') },
})

describe('koa-session', () => {
  const routes = (key) =>
    `globalMiddleware: [{ session: { key: ${key} } }]\nroutes: [{ get: /, handler: views }]`
  const views = {
    'handlers/views.ts': 'export default (ctx) => (ctx.session.views = (ctx.session.views ?? 0) + 1)',
  }
  const files = {
    ...views,
    'routes.yaml': routes('first'),
    'handlers/middleware/session.ts': `
      import session from 'koa-session'
      export const create = (options, app) => session(options, app.koa)
    `,
  }

  it('counts views, through a code edit, and ignores a forged cookie', async () => {
    const app = await startWith(['koa-session'], files)
    const visitor = cookiesOf(await app.get('/'))
    expect((await app.get('/', visitor)).json).to.equal(2)
    await app.edit({ 'handlers/views.ts': `${views['handlers/views.ts']} * 10` })
    expect((await app.get('/', visitor)).json).to.equal(20)
    const cookie = visitor.headers.cookie.replace(/sig=.*/, 'sig=forged')
    expect((await app.get('/', { headers: { cookie } })).json).to.equal(10)
  })

  it('takes new options at once, but not those of a bad edit', async () => {
    const app = await startWith(['koa-session'], files)
    const cookieName = async () => (await app.get('/')).headers['set-cookie'][0].split('=')[0]
    expect(
      (await app.edit({ 'routes.yaml': `${routes('bad')}\nfallback: { handler: nope }` })).status,
    ).to.equal('rejected')
    expect(await cookieName()).to.equal('first')
    await app.edit({ 'routes.yaml': routes('second') })
    expect(await cookieName()).to.equal('second')
  })

  it('works with `use` and keys of its own, as its README has it', async () => {
    const app = await startWith(['koa-session'], {
      ...views,
      'routes.yaml': 'routes: [{ get: /, handler: views }]',
      'handlers/bootstrap.ts': `
        import session from 'koa-session'
        export default ({ koa }) => {
          koa.keys = ['some secret']
          koa.use(session(koa))
        }
      `,
    })
    expect((await app.get('/', cookiesOf(await app.get('/')))).json).to.equal(2)
  })

  it('works when the routes are mounted in another app', async () => {
    const app = await startWith(['koa-session'], files)
    const server = new Koa().use(app.waybill.middleware()).listen(0, '127.0.0.1')
    afterTest(() => server.close())
    await once(server, 'listening')
    const outer = clientFor(`http://127.0.0.1:${server.address().port}`)
    expect((await outer.get('/', cookiesOf(await outer.get('/')))).json).to.equal(2)
  })

  it('passes `waybill check`', async () => {
    expect(await waybill(['check', folderWith(['koa-session'], files)])).to.include({ code: 0 })
  })
})

describe('cookies', () => {
  it('are signed with APP_KEY when they ask for it, and only then', async () => {
    const app = await startWith([], {
      'routes.yaml': 'routes: [{ get: /, handler: a }]',
      'handlers/a.ts': `export default ({ cookies }) => {
        cookies.set('a', '1', { signed: true }).set('b', '2', { httpOnly: true })
        return [cookies.get('a', { signed: true }) ?? null, cookies.get('b', {}) ?? null]
      }`,
    })
    const visitor = cookiesOf(await app.get('/'))
    const signature = createHmac('sha1', APP_KEY).update('a=1').digest('base64url')
    expect(visitor.headers.cookie).to.equal(`a=1; a.sig=${signature}; b=2`)
    expect((await app.get('/', visitor)).json).to.eql(['1', '2'])
    expect((await app.get('/', { headers: { cookie: `a=9; a.sig=${signature}` } })).json).to.eql([null, null])
  })
})

describe('@koa/bodyparser', () => {
  it('has malformed and oversized bodies answered as the fault of the client', async () => {
    const app = await startWith(['@koa/bodyparser'], {
      'routes.yaml': 'routes: [{ post: /, middleware: parse, handler: echo }]',
      'handlers/echo.ts': 'export default (ctx) => ctx.request.body',
      'handlers/middleware/parse.ts': `
        import { bodyParser } from '@koa/bodyparser'
        export default bodyParser({ jsonLimit: 20 })
      `,
    })
    const post = (body) => app.post('/', { body, headers: { 'content-type': 'application/json' } })
    expect(await post('{"a":1}')).to.include({ status: 200, text: '{"a":1}' })
    expect(await post('{"a":')).to.include({ status: 400, text: '{"error":"Bad Request"}' })
    expect(await post(JSON.stringify({ a: 'x'.repeat(50) }))).to.include({ status: 413 })
    expect(app.logs.filter(({ level }) => level === 'error')).to.eql([])
  })
})

describe('koa-static with `defer`', () => {
  it('serves a file where no route answers', async () => {
    const app = await startWith(['koa-static'], {
      'routes.yaml': 'globalMiddleware: files\nroutes: [{ get: /taken.css, respond: { text: route } }]',
      'public/a.css': 'a {}',
      'public/taken.css': 'file',
      'handlers/middleware/files.ts': `
        import serve from 'koa-static'
        export default serve(import.meta.dirname + '/../../public', { defer: true })
      `,
    })
    const file = await app.get('/a.css')
    expect(file).to.include({ status: 200, text: 'a {}' })
    expect(file.headers['content-type']).to.match(/^text\/css/)
    expect(await app.get('/taken.css')).to.include({ status: 200, text: 'route' })
    expect(await app.get('/missing')).to.include({ status: 404, text: '404 Not Found' })
  })
})

describe('Mongoose', () => {
  const model = (made) => ({
    'routes.yaml': 'routes: [{ get: /, handler: a }]',
    'handlers/a.ts': `
      import mongoose from 'mongoose'
      import { keep } from 'waybill'
      const User = ${made}
      export default () => User.modelName
    `,
  })

  it('gets a hint that names `keep` when an edit defines a model again', async () => {
    const app = await startWith(['mongoose'], model(`mongoose.model('Plain', new mongoose.Schema({}))`))
    const { status, diagnostics } = await app.edit(
      model(`mongoose.model('Plain', new mongoose.Schema({ a: String }))`),
    )
    expect(status).to.equal('rejected')
    expect(diagnostics[0]).to.include({ code: 'MODULE_FAILED', file: 'handlers/a.ts', line: 3 })
    expect(diagnostics[0].hint).to.include('keep(')
  })

  it('keeps a model through an edit with `keep`', async () => {
    const kept = `keep('User', () => mongoose.model('Kept', new mongoose.Schema({})))`
    const app = await startWith(['mongoose'], model(kept))
    expect((await app.edit(model(`${kept} // edited`))).status).to.equal('reloaded')
    expect((await app.get('/')).text).to.equal('Kept')
  })
})
