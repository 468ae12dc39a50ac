import { Router } from '@koa/router'
import { expect } from 'chai'
import { startApp } from '../support/app.js'
import { afterTest } from '../support/hooks.js'

/** Each route in Waybill's spelling and in the library's. */
const ROUTES = [
  ['home', 'get', '/', '/'],
  ['post', 'get', '/users/{user}/posts/{post}', '/users/:user/posts/:post'],
  ['change', 'put', '/users/{user}/posts/{post}', '/users/:user/posts/:post'],
  ['file', 'get', '/files/{name}.{type}', '/files/:name.:type'],
  ['page', 'get', '/pages/{page?}', '/pages{/:page}'],
  ['rest', 'get', '/rest/{*path}', '/rest/*path'],
]
const PATHS = [
  '/',
  '/users/a%20b/posts/2',
  '/users/1/posts/2/',
  '/users/1',
  '/files/a.txt',
  '/pages',
  '/pages/2',
  '/rest/a/b',
  '/rest',
  '/Pages',
]

async function start() {
  const library = new Router({ sensitive: true })
  for (const [name, method, , path] of ROUTES) library[method](name, path, () => {})
  const routes = ROUTES.map(([name, method, path]) => ({ name, [method]: path, handler: 'spy' }))
  afterTest(() => delete globalThis.lastContext)
  const app = await startApp({
    'routes.yaml': JSON.stringify({ routes }),
    'handlers/spy.js': 'export default (ctx) => { globalThis.lastContext = ctx; return "ok" }',
  })
  await app.get('/users/a%20b/posts/2')
  return { app, library, ctx: globalThis.lastContext, router: globalThis.lastContext.router }
}

describe('ctx.router', () => {
  it('matches as @koa/router does', async () => {
    const { library, router } = await start()
    const names = (layers) => layers.map(({ name }) => name).sort()
    const summary = ({ path, pathAndMethod, route }) => [names(path), names(pathAndMethod), route]
    expect(router).to.be.instanceOf(Router)
    for (const path of PATHS) {
      for (const method of ['GET', 'head', 'PUT', 'POST']) {
        expect(summary(router.match(path, method)), `${method} ${path}`).to.eql(
          summary(library.match(path, method)),
        )
      }
    }
  })

  it("has layers that answer as the library's do", async () => {
    const { library, router } = await start()
    const summary = (layer, path) => [
      layer.methods,
      layer.paramNames.map(({ name }) => name),
      layer.match(path),
      layer.params(path, layer.captures(path)),
    ]
    for (const [name] of ROUTES) {
      for (const path of PATHS.filter((it) => !it.startsWith('/pages/'))) {
        expect(summary(router.route(name), path), `${name} ${path}`).to.eql(
          summary(library.route(name), path),
        )
      }
    }
    expect(router.route('page').captures('/pages/2')).to.eql(['2'])
    expect(router.route('nope')).to.equal(false)
  })

  it('makes URLs in every way that the library documents', async () => {
    const { library, router } = await start()
    for (const values of [
      [{ user: 'a b', post: 2 }],
      [1, 2],
      [[1, 2]],
      [1, 2, { query: { page: 3 } }],
      [{ user: 1, post: 2 }, { query: 'page=3' }],
      [{ user: 1, post: 2, query: { page: 3 } }],
    ]) {
      expect(router.url('post', ...values)).to.equal(library.url('post', ...values))
      expect(router.route('post').url(...values)).to.equal(library.url('post', ...values))
    }
    expect(router.url('home', { query: { a: 1 } })).to.equal('/?a=1')
    expect(router.url('nope')).to.be.an('error')
  })

  it('leaves on the context what the library leaves', async () => {
    const { ctx } = await start()
    expect(ctx).to.include({
      routerPath: '/users/{user}/posts/{post}',
      routerName: 'post',
      routeMatched: true,
    })
    expect(ctx.captures).to.eql(['a%20b', '2'])
    expect(ctx.request.params).to.eql({ user: 'a b', post: '2' })
    expect(ctx.matched.map(({ name }) => name)).to.eql(['post', 'change'])
  })

  it('is what requests go through: its `match`, and the stack of the layer', async () => {
    const { app, router } = await start()
    const { match } = router
    router.match = (path, method) => match.call(router, path === '/alias' ? '/users/1/posts/2' : path, method)
    router.param('user', (user, ctx, next) => (ctx.set('X-User', user), next()))
    const { text, headers } = await app.get('/alias')
    expect([text, headers['x-user']]).to.eql(['ok', '1'])
  })
})
