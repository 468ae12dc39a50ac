import { expect } from 'chai'
import { startApp } from '../support/app.js'

const handlers = {
  'handlers/echo.ts': `
    export const route = (ctx) => ({ route: ctx._matchedRoute, params: ctx.params })
    export const koa = (ctx) => ({
      name: ctx.routerName,
      layers: ctx.router.stack.map(({ path }) => path),
      match: ctx.router.match('/users/9', 'GET').pathAndMethod[0].name,
      url: ctx.router.url('users.show', { id: 3 }),
    })
    export const typed = ({ params, param }) => ({ type: typeof params.id, id: params.id, text: param('id') })
    export const url = ({ route, query }) => route(...JSON.parse(query.call))
    export const missing = ({ path }) => 'Page not found: ' + path
  `,
}

/** An app in which each `METHOD /path` tells which route answered. */
function routesApp(...routes) {
  const lines = routes.map((route) => route.replace(/^(\w+) (.*)/, '  - { $1: "$2", handler: echo.route }'))
  return startApp({ ...handlers, 'routes.yaml': `routes:\n${lines.join('\n')}` })
}

describe('routing', () => {
  it('answers each method, written in any letter case', async () => {
    const app = await routesApp(
      'get /a',
      'POST /a',
      'Put /a',
      'patch /a',
      'delete /a',
      'options /a',
      'any /b',
    )
    for (const method of ['get', 'post', 'put', 'patch', 'delete', 'options']) {
      expect((await app[method]('/a')).json.route).to.equal('/a')
      expect((await app[method]('/b')).json.route).to.equal('/b')
    }
  })

  it('reads {id} and :id alike, and a colon only at the start of a segment', async () => {
    const app = await routesApp(
      'get /posts/:post_id/comments/{comment_id}',
      'post /jobs/{id}:cancel',
      'get /a:b',
    )
    expect((await app.get('/posts/5/comments/42')).json).to.eql({
      route: '/posts/{post_id}/comments/{comment_id}',
      params: { post_id: '5', comment_id: '42' },
    })
    expect((await app.post('/jobs/7:cancel')).json.params).to.eql({ id: '7' })
    expect((await app.get('/a:b')).json.params).to.eql({})
    expect((await app.get('/a:c')).status).to.equal(404)
  })

  it('prefers literal to mixed to parameter to wildcard, whatever the order', async () => {
    const routes = ['get /f/{*rest}', 'get /f/{id}', 'get /f/{a}.{b}', 'get /f/{a}.json', 'get /f/all']
    for (const order of [routes, routes.toReversed()]) {
      const app = await routesApp(...order)
      const answer = async (path) => (await app.get(path)).json
      expect((await answer('/f/all')).route).to.equal('/f/all')
      expect((await answer('/f/x.json')).route).to.equal('/f/{a}.json')
      expect((await answer('/f/x.tar.gz')).params).to.eql({ a: 'x.tar', b: 'gz' })
      expect((await answer('/f/x')).route).to.equal('/f/{id}')
      expect((await answer('/f/all/more')).params).to.eql({ rest: 'all/more' })
    }
  })

  it('lets only routes of the method compete, then `any`', async () => {
    const app = await routesApp('get /users/all', 'delete /users/{id}', 'any /users/{*rest}')
    expect((await app.delete('/users/all')).json.route).to.equal('/users/{id}')
    expect((await app.post('/users/all')).json.route).to.equal('/users/{*rest}')
  })

  it('gives an optional parameter both its shapes', async () => {
    const app = await routesApp('get /list/{page?}', 'get /teams/{team-id}', 'get /files/{*path?}')
    expect((await app.get('/list')).json.params).to.eql({})
    expect((await app.get('/list/2')).json.params).to.eql({ page: '2' })
    expect((await app.get('/teams/x')).json.params).to.eql({ 'team-id': 'x' })
    expect((await app.get('/files/')).json.params).to.eql({})
  })

  it('decodes a parameter once, and matches literals in their encoded spelling', async () => {
    const app = await routesApp('get /band/{name}', 'get /café')
    expect((await app.get('/band/AC%2FDC')).json.params).to.eql({ name: 'AC/DC' })
    expect((await app.get('/band/%2541+')).json.params).to.eql({ name: '%41+' })
    expect((await app.get('/caf%C3%A9')).json.route).to.equal('/café')
    expect((await app.get('http://example.test/band/x?y=1')).json.params).to.eql({ name: 'x' })
  })

  it('refuses a malformed escape and a NUL with 400', async () => {
    const app = await routesApp('get /{*rest}')
    for (const path of ['/%AF', '/%', '/a/%zz', '/a%00']) {
      const { status, json } = await app.get(path)
      expect([status, Object.keys(json)]).to.eql([400, ['error']])
    }
  })

  it('is case-sensitive and ignores exactly one trailing slash', async () => {
    const app = await routesApp('get /a', 'get /')
    const statuses = await Promise.all(['/a/', '/a//', '/A', '//a', '/'].map((path) => app.get(path)))
    expect(statuses.map(({ status }) => status)).to.eql([200, 404, 404, 404, 200])
  })

  it('answers HEAD like GET unless it is declared', async () => {
    const app = await startApp(`
      routes:
        - { get: /a, respond: { text: hello } }
        - { get: /b, respond: { text: hello } }
        - { head: /b, respond: { status: 202 } }
    `)
    const { status, headers, text } = await app.head('/a')
    expect([status, headers['content-length'], text]).to.eql([200, '5', ''])
    expect((await app.head('/b')).status).to.equal(202)
  })

  it('answers another method with 405, OPTIONS with 204, and the rest with 404', async () => {
    const app = await routesApp('get /a', 'post /{any}')
    const [refused, options, missing] = await Promise.all([app.put('/a'), app.options('/a'), app.get('/x/y')])
    expect([refused.status, refused.json]).to.eql([405, { error: 'Method not allowed' }])
    expect(refused.headers.allow).to.equal('GET, HEAD, POST, OPTIONS')
    expect([options.status, options.headers.allow]).to.eql([204, 'GET, HEAD, POST, OPTIONS'])
    expect([missing.status, missing.text]).to.eql([404, '404 Not Found'])
    expect(missing.headers['content-type']).to.match(/^text\/plain/)
  })

  it('runs the fallback and its middleware only for unknown paths', async () => {
    const app = await startApp({
      ...handlers,
      'handlers/middleware/lost.ts': `export default (ctx, next) => { ctx.status = 404; return next() }`,
      'routes.yaml': `
        routes: [{ get: /a, respond: { text: a } }]
        fallback: { handler: echo.missing, middleware: lost }
      `,
    })
    expect(await app.post('/nope')).to.include({ status: 404, text: 'Page not found: /nope' })
    expect((await app.post('/a')).status).to.equal(405)
  })

  it('joins prefixes and names through nested groups', async () => {
    const app = await startApp({
      ...handlers,
      'routes.yaml': `
        routes:
          - { group: /, routes: [{ get: /login, handler: echo.route }] }
          - { group: /a/, routes: [{ get: /b, handler: echo.route }] }
          - group: /users
            name: users
            routes:
              - { get: /, handler: echo.route }
              - { get: "/{id}", handler: echo.koa, name: show }
              - { group: ":id/keys", routes: [{ get: new, handler: echo.route }] }
      `,
    })
    const paths = ['/login', '/a/b', '/users', '/users/{id}', '/users/{id}/keys/new']
    expect((await app.get('/users/1')).json).to.eql({
      name: 'users.show',
      layers: paths,
      match: 'users.show',
      url: '/users/3',
    })
    for (const path of paths.slice(0, 3)) expect((await app.get(path)).json.route).to.equal(path)
  })

  it('expands a resource', async () => {
    const actions = ['index', 'show', 'store', 'update', 'destroy']
    const app = await startApp({
      'handlers/photos.ts': actions
        .map((name) => `export const ${name} = (ctx) => ['${name}', ctx.routerName, ctx.params]`)
        .join('\n'),
      'routes.yaml': `
        routes:
          - { resource: /photos, handler: photos }
          - { resource: "/users/{user}/shots", handler: photos, only: [show], param: shot, params: { shot: i32 } }
          - { resource: /old, handler: photos, name: archive, except: destroy }
      `,
    })
    expect((await app.get('/photos')).json).to.eql(['index', 'photos.index', {}])
    expect((await app.post('/photos')).json).to.eql(['store', 'photos.store', {}])
    for (const [method, action] of Object.entries({
      get: 'show',
      put: 'update',
      patch: 'update',
      delete: 'destroy',
    })) {
      expect((await app[method]('/photos/1')).json).to.eql([action, `photos.${action}`, { id: '1' }])
    }
    expect((await app.get('/users/a/shots/2')).json).to.eql(['show', 'shots.show', { user: 'a', shot: 2 }])
    expect((await app.get('/users/a/shots')).status).to.equal(404)
    expect((await app.get('/old')).json[1]).to.equal('archive.index')
    expect((await app.delete('/old/1')).status).to.equal(405)
  })

  const uuid = '123e4567-e89b-12d3-a456-426614174000'
  for (const [type, kind, good, bad] of [
    ['i32', 'number', ['-2147483648', '2147483647'], ['abc', '2147483648', '1.0', '1e3', '0x1', '%201']],
    ['u32', 'number', ['0', '4294967295'], ['-1', '4294967296']],
    ['integer', 'number', ['9007199254740991'], ['9007199254740992']],
    ['i64', 'bigint', ['-9223372036854775808', '9007199254740993'], ['9223372036854775808']],
    ['u64', 'bigint', ['18446744073709551615', '1'], ['-1', '18446744073709551616']],
    ['usize', 'bigint', ['7'], ['-7']],
    ['uuid', 'string', [uuid], [`${uuid}0`, `${uuid}%0A`]],
    ['slug', 'string', ['my-post-2'], ['my--post', 'a%20b', 'Post']],
    ['{ pattern: "a|b+" }', 'string', ['a', 'bb'], ['ab', 'xa']],
  ]) {
    it(`parses a parameter of type ${type}`, async () => {
      const route = `{ get: "/{id}", handler: echo.typed, params: { id: ${type} } }`
      const app = await startApp({ ...handlers, 'routes.yaml': `routes: [${route}]` })
      for (const text of good) {
        const id = kind === 'string' ? `"${text}"` : text
        expect((await app.get(`/${text}`)).text).to.equal(`{"type":"${kind}","id":${id},"text":"${text}"}`)
      }
      for (const text of bad) {
        const { status, json } = await app.get(`/${text}`)
        const expected = type.startsWith('{') ? 'a match for a|b+' : type
        expect([status, json]).to.eql([
          400,
          { error: `Invalid parameter '${decodeURIComponent(text)}': expected ${expected}` },
        ])
      }
    })
  }

  it('makes encoded URLs from route names', async () => {
    const app = await startApp({
      ...handlers,
      'routes.yaml': `
        routes:
          - { get: /, handler: echo.url, name: home }
          - { get: "/posts/{post_id}/comments/{comment_id}", handler: echo.route, name: comment }
          - { get: "/list/{page?}", handler: echo.route, name: list }
          - { post: "/{*path}", handler: echo.route, name: file }
      `,
    })
    const call = (...values) => app.get(`/?call=${encodeURIComponent(JSON.stringify(values))}`)
    expect((await call('home')).text).to.equal('/')
    expect((await call('comment', { post_id: 0, comment_id: 'a/b?c' })).text).to.equal(
      '/posts/0/comments/a%2Fb%3Fc',
    )
    expect((await call('list', {}, { q: 'a&b', tag: [1, 2], no: null })).text).to.equal(
      '/list?q=a%26b&tag=1&tag=2',
    )
    expect((await call('file', { path: 'a b/c' })).text).to.equal('/a%20b/c')
    expect((await call('file', { path: '/other.example' })).text).to.equal('/%2Fother.example')
    expect((await call('comment', { post_id: 1 })).status).to.equal(500)
    expect((await call('hmoe')).status).to.equal(500)
    expect(app.logs.map(({ err }) => err.message)).to.eql([
      'The route `comment` is missing its parameter `comment_id`',
      'No route is named `hmoe`; did you mean `home`?',
    ])
  })
})
