import { expect } from 'chai'
import { startApp } from '../support/app.js'
import { waybill } from '../support/cli.js'
import { makeFolder } from '../support/files.js'

const ROUTES = { 'routes.yaml': 'routes: [{ get: /, handler: a }]' }

describe('ctx.log', () => {
  it("writes to the server's log with the request's id, which a failure has too", async () => {
    const app = await startApp({
      ...ROUTES,
      'handlers/a.ts': `export default ({ log }) => {
        log.info({ order: 7 }, 'one')
        log.warn('two')
        log.error(new Error('three'))
        throw new Error('four')
      }`,
    })
    await app.get('/', { headers: { 'x-request-id': 'given' } })
    await app.get('/')
    const lines = app.logs.filter(({ requestId }) => requestId)
    expect(lines.slice(0, 4).map(({ msg, requestId }) => `${requestId} ${msg}`)).to.eql([
      'given one',
      'given two',
      'given three',
      'given GET / failed',
    ])
    expect(lines[0].order).to.equal(7)
    expect(new Set(lines.slice(4).map(({ requestId }) => requestId)))
      .to.have.length(1)
      .and.not.include('given')
  })
})

describe('env', () => {
  it("is each app's own, with its .env, and leaves process.env alone", async () => {
    const files = {
      ...ROUTES,
      '.env': 'FROM_FILE=file',
      'handlers/bootstrap.ts': `export default (app) => app.bind('shop', () => app.env.SHOP)`,
      'handlers/a.ts': `export default ({ env, resolve }) => [env.SHOP, resolve('shop'), env.FROM_FILE, process.env.SHOP ?? null]`,
    }
    const apps = [
      await startApp(files, { env: { SHOP: 'a' } }),
      await startApp(files, { env: { SHOP: 'b' } }),
    ]
    expect((await apps[0].get('/')).json).to.eql(['a', 'a', 'file', null])
    expect((await apps[1].get('/')).json).to.eql(['b', 'b', 'file', null])
  })
})

describe("a middleware's `create`", () => {
  const routes = (name) =>
    `routes: [{ get: /${name}, name: ${name}, respond: {}, middleware: { link: { to: ${name} } } }]`
  const files = {
    'routes.yaml': routes('one'),
    'handlers/bootstrap.ts': `export default (app) => app.singleton('host', () => 'shop')`,
    'handlers/middleware/link.ts': `export const create = ({ to }, app) => {
      const link = app.resolve('host') + app.route(to)
      return (ctx) => { ctx.body = link }
    }`,
  }

  it('gets the app, with its services and the routes of the same edit', async () => {
    const app = await startApp(files)
    expect((await app.get('/one')).text).to.equal('shop/one')
    await app.edit({ 'routes.yaml': routes('two') })
    expect((await app.get('/two')).text).to.equal('shop/two')
  })

  it('adds to the app only with an edit that goes live, and for as long as it is declared', async () => {
    const declaring = (middleware) => `globalMiddleware: ${middleware}\nroutes: [{ get: /, handler: a }]`
    const app = await startApp({
      'routes.yaml': declaring('[]'),
      'handlers/a.ts': 'export default (ctx) => [ctx.mark ?? null, ctx.state.used ?? null]',
      'handlers/middleware/csrf.ts': `export const create = ({ mark }, app) => {
        app.koa.context.mark = mark
        app.koa.use((ctx, next) => ((ctx.state.used ??= []).push(mark), next()))
        if (mark === 'bad') throw new Error('no')
        return (ctx, next) => next()
      }`,
    })
    for (const [middleware, status, expected] of [
      ['{ csrf: { mark: bad } }', 'rejected', [null, null]],
      ['{ csrf: { mark: a } }', 'reloaded', ['a', ['a']]],
      ['{ csrf: { mark: b } }', 'reloaded', ['b', ['b']]],
      ['[]', 'reloaded', [null, null]],
    ]) {
      expect((await app.edit({ 'routes.yaml': declaring(middleware) })).status).to.equal(status)
      expect((await app.get('/')).json).to.eql(expected)
    }
  })

  it('is not blamed by `check` for services that only a running app has', async () => {
    expect(await waybill(['check', makeFolder(files)])).to.include({ code: 0 })
  })
})

describe('keep', () => {
  const keeping = (key, value, rest = '') => `
    import { keep } from 'waybill'
    const kept = keep('${key}', () => ({ value: ${value} }), { dispose: ({ value }) => disposed.push(value) })
    export default () => kept.value
    ${rest}
  `
  beforeEach(() => (globalThis.disposed = []))
  afterEach(() => delete globalThis.disposed)

  it('holds a value through edits, for one app, and disposes it at the stop', async () => {
    const app = await startApp({ ...ROUTES, 'handlers/a.ts': keeping('k', 1) })
    const other = await startApp({ ...ROUTES, 'handlers/a.ts': keeping('k', 9) })
    await app.edit({ 'handlers/a.ts': keeping('k', 2) })
    await app.edit({ 'handlers/a.ts': keeping('k', 3, 'throw 1') })
    expect([(await app.get('/')).json, (await other.get('/')).json, globalThis.disposed]).to.eql([1, 9, []])
    await app.waybill.close()
    expect(globalThis.disposed).to.eql([1])
    await other.waybill.close()
  })

  it('disposes and forgets what a rejected edit made', async () => {
    const app = await startApp({ ...ROUTES, 'handlers/a.ts': 'export default () => 0' })
    await app.edit({ 'handlers/a.ts': keeping('k', 1, 'throw 1') })
    await app.edit({ 'handlers/a.ts': keeping('k', 2) })
    expect([(await app.get('/')).json, globalThis.disposed]).to.eql([2, [1]])
    await app.waybill.close()
  })

  it('makes a value again whose promise failed', async () => {
    const app = await startApp({
      ...ROUTES,
      'handlers/a.ts': `
        import { keep } from 'waybill'
        let tries = 0
        export default () => keep('k', async () => { if (++tries < 2) throw new Error('not yet'); return tries })
      `,
    })
    expect([(await app.get('/')).status, (await app.get('/')).json, (await app.get('/')).json]).to.eql([
      500, 2, 2,
    ])
  })
})
