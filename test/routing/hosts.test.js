import { expect } from 'chai'
import { changesOf, weakeningsOf } from '../compare/changes.js'
import { problemOf, startApp } from '../support/app.js'
import { serve, waybill } from '../support/cli.js'
import { makeFolder } from '../support/files.js'
import { exchangeRaw } from '../support/servers.js'

const routes = (...entries) => `routes: [${entries.map((entry) => `{ ${entry} }`)}]`
const saying = (text, keys) => `${keys}, respond: { text: ${text} }`
const on = (host, more) => ({ headers: { host, ...more } })
const GUARD = 'middleware: { bearer: { tokens: t } }'
const HANDLERS = {
  'handlers/app.ts': `
    import { redirect } from 'waybill'
    export const params = ({ params }) => params
    export const url = ({ route, query: { name, ...params } }) => route(name, params)
    export const signed = ({ signedRoute, query: { name, ...params } }) => signedRoute(name, params)
    export const to = (ctx) => (ctx.query.name ? redirect.to(ctx.route(ctx.query.name)) : ctx.redirect('/login'))`,
}

describe('routes with hosts', () => {
  const SITES = routes(
    saying('none', 'get: /a'),
    saying('none', 'post: /b'),
    saying('tenant', 'get: "/{x}", host: "{tenant}.example.com"'),
    saying('mixed', 'get: /a, host: "api-{tenant}.example.com"'),
    saying('literal', 'get: "/a/{*rest?}", host: [WWW.example.com., bücher.example, "[::1]", "${OTHER}"]'),
  )

  it('win by literal, then by parameter, then with none, in any spelling of the host', async () => {
    const app = await startApp(SITES, { env: { OTHER: 'Other.test' } })
    for (const [host, path, expected] of [
      ['www.example.com', '/a', 'literal'],
      ['WWW.Example.COM.:8080', '/a', 'literal'],
      ['xn--bcher-kva.example', '/a', 'literal'],
      ['[::1]:3000', '/a', 'literal'],
      ['other.test', '/a', 'literal'],
      ['www.example.com', '/b', 'tenant'],
      ['api-one.example.com', '/a', 'mixed'],
      ['one.example.com', '/a', 'tenant'],
      ['a.b.example.com', '/a', 'none'],
      ['example.com', '/a', 'none'],
      ['x@www.example.com', '/a', 'none'],
    ]) {
      expect((await app.get(path, on(host))).text, host + path).to.equal(expected)
    }
    expect((await app.post('/b', on('one.example.com'))).text).to.equal('none')
    expect((await app.put('/b', on('one.example.com'))).headers.allow).to.equal('GET, HEAD, POST, OPTIONS')
    expect(await exchangeRaw(app.url, 'GET http://www.example.com/a HTTP/1.0\r\nHost: a\r\n\r\n')).to.match(
      /literal$/,
    )
  })

  it('go by `X-Forwarded-Host` only behind a trusted proxy', async () => {
    const asked = on('a.test', { 'x-forwarded-host': 'www.example.com' })
    for (const [trustProxy, expected] of [
      [0, 'none'],
      [1, 'literal'],
    ]) {
      expect(
        (await (await startApp(SITES, { env: { OTHER: 'b' }, trustProxy })).get('/a', asked)).text,
      ).to.equal(expected)
    }
  })

  it('have typed parameters, and full URLs from another host', async () => {
    const app = await startApp({
      ...HANDLERS,
      'routes.yaml': `routes:
        - { get: /url, handler: app.url }
        - { get: /signed, handler: app.signed }
        - { get: /home, name: home, host: [a.test, b.test], middleware: signed, respond: { text: home } }
        - group: /
          host: "{shop}.test"
          params: { shop: u32 }
          routes: [{ get: "/items/{id}", name: item, handler: app.params }]`,
    })
    expect((await app.get('/items/a', on('7.test'))).json).to.eql({ shop: 7, id: 'a' })
    const urlOf = async (query, host, path = '/url') => (await app.get(`${path}?${query}`, on(host))).text
    expect(await urlOf('name=item&id=1', '7.test')).to.equal('/items/1')
    expect(await urlOf('name=item&id=1&shop=8', '7.test:81')).to.equal('http://8.test:81/items/1')
    expect([await urlOf('name=home', 'b.test'), await urlOf('name=home', 'c.test')]).to.eql([
      '/home',
      'http://a.test/home',
    ])
    expect((await app.get('/url?name=item&id=1&shop=evil.example/', on('7.test'))).status).to.equal(500)
    const signed = new URL(await urlOf('name=home', 'c.test', '/signed'))
    expect((await app.get(signed.pathname + signed.search, on(signed.host))).text).to.equal('home')
  })

  for (const [entries, expected, env] of [
    [['get: /, host: "https://a.test"'], 'BAD_HOST a host is a name alone'],
    [['get: /, host: "*.a.test"'], 'as in `{name}.example.com`'],
    [['get: /, host: "a..test"'], 'BAD_HOST'],
    [['get: "/{a}", host: "{a}.test"'], 'stands twice'],
    [
      ['get: /, host: "{a}.test"', 'get: /, host: "{b}.TEST"'],
      'DUPLICATE_ROUTE GET {b}.test/ duplicates {a}.test/',
    ],
    [['get: /, host: "a-{a}.test"', 'get: /, host: "{b}-b.test"'], 'AMBIGUOUS_ROUTE'],
    [['get: /, host: a.test', 'get: /, host: "${HOST}"'], 'DUPLICATE_ROUTE GET ${HOST}/', { HOST: 'A.test' }],
    [['get: /, host: "${HOST}"'], "`${HOST}` must give a host's name", { HOST: 'a.test:80' }],
    [['get: /, methods: GET'], '`methods` narrows an `any` route'],
    [['any: /, methods: [GET, PSOT]'], 'did you mean `POST`?'],
    [['any: /, methods: [GET, PUT]', 'any: /, methods: [PUT, POST]'], 'DUPLICATE_ROUTE POST|PUT /'],
    [['post: /, bodyStream: true, request: { body: { a: string } }'], 'can have no rules'],
  ]) {
    it(`are told: ${expected}`, async () => {
      expect(await problemOf(routes(...entries.map((it) => saying('a', it))), { env })).to.include(expected)
    })
  }

  it('show in `routes`, `match` and OpenAPI', async () => {
    const [dir, env] = [makeFolder(SITES), { OTHER: 'other.test' }]
    const run = async (...args) => (await waybill([...args, dir], { env })).stdout
    const [listed, matched, other, described, ofHost] = await Promise.all([
      run('routes', '--json'),
      run('match', 'GET', 'https://one.example.com:8443/b?c'),
      run('match', 'GET', 'http://other.test/a'),
      run('openapi'),
      run('openapi', '--host', 'api-one.example.com', '--base-path', '/shop'),
    ])
    expect(
      JSON.parse(listed)
        .map(({ host }) => host)
        .slice(1, 5),
    ).to.eql([undefined, '{tenant}.example.com', 'api-{tenant}.example.com', 'www.example.com'])
    expect(matched).to.include('GET {tenant}.example.com/{x}').and.include('tenant = one')
    expect(other).to.include('GET ${OTHER}/a/{*rest?}')
    const { paths } = JSON.parse(described)
    expect(paths['/{x}'].get.parameters.map(({ name }) => name)).to.eql(['x'])
    expect(paths['/a/{rest}'].get.servers.at(-1)).to.eql({
      url: 'https://{OTHER}',
      variables: { OTHER: { default: 'OTHER' } },
    })
    expect(JSON.parse(ofHost).paths['/a'].get.servers[0].url).to.equal(
      'https://api-{tenant}.example.com/shop',
    )
  })

  it('are weakened when a host takes, or leaves, URLs without their guard', async () => {
    const [everywhere, hosted] = ['get: /a, handler: a.a', 'get: "/{x}", host: "{t}.test", handler: a.b']
    for (const [before, after, expected] of [
      [
        [`${everywhere}, ${GUARD}`],
        [`${everywhere}, ${GUARD}`, hosted],
        'GET {t}.test/{x}: takes URLs such as GET 0x0.test/a from GET /a, without the middleware `bearer`',
      ],
      [
        [everywhere, `${hosted}, ${GUARD}`],
        [everywhere],
        'GET /a: takes URLs such as GET 0x0.test/a from GET {t}.test/{x}, without the middleware `bearer`',
      ],
      [[`${everywhere}, host: a.test`], [everywhere], 'GET /a: lost its host `a.test`'],
      [
        [`get: "/{*x}", handler: a.b, ${GUARD}`, 'any: /a, handler: a.a'],
        [`get: "/{*x}", handler: a.b, ${GUARD}`, 'any: /a, methods: GET, handler: a.a'],
        'ANY /a: takes URLs such as GET /a from GET /{*x}, without the middleware `bearer`',
      ],
    ]) {
      expect(await weakeningsOf(routes(...before), routes(...after))).to.eql([expected])
    }
    const apart = await changesOf(
      routes(`${hosted}, ${GUARD}`),
      routes(`${hosted}, ${GUARD}`, `${everywhere}, host: a.example`),
    )
    expect(apart).to.eql([{ kind: 'added', text: 'GET a.example/a: added' }])
  })

  it('are held to policies, which may name hosts @soak', async () => {
    const breachesOf = async (policy) => {
      const all = routes(
        ...['a.test', 'b.test', '"{x}.example"'].map((host) => saying('a', `get: /, host: ${host}`)),
        saying('a', 'any: /all, methods: GET'),
      )
      const { stdout } = await waybill([
        'check',
        makeFolder(`policies: { p: { middleware: bearer, ${policy} } }\n${all}`),
      ])
      return [...stdout.matchAll(/POLICY_BROKEN: GET (\S+)/g)].map(([, place]) => place)
    }
    expect(await breachesOf('except: GET a.test/')).to.eql(['b.test/', '{x}.example/', '/all'])
    expect(await breachesOf('host: [a.test, c.example]')).to.eql(['a.test/', '{x}.example/', '/all'])
    expect(await breachesOf('methods: POST')).to.eql([])
  })
})

describe('`methods` and `defaults`', () => {
  it('narrow an `any` route, which then competes with the routes of those methods', async () => {
    const app = await startApp(
      routes(
        saying('narrow', 'any: "/a/{*rest}", methods: [get, POST]'),
        saying('other', 'any: "/a/{*rest}", methods: DELETE'),
        saying('plain', 'any: /a/plain'),
        saying('own', 'post: "/a/{*rest}"'),
        saying('wide', 'get: "/{*all}"'),
      ),
    )
    const texts = [
      app.get('/a/b'),
      app.post('/a/b'),
      app.delete('/a/b'),
      app.delete('/a/plain'),
      app.get('/b'),
    ]
    expect((await Promise.all(texts)).map(({ text }) => text)).to.eql([
      'narrow',
      'own',
      'other',
      'plain',
      'wide',
    ])
    expect((await app.head('/a/b')).headers['content-length']).to.equal('6')
    expect((await app.put('/a/b')).headers.allow).to.equal('GET, HEAD, POST, DELETE, OPTIONS')
  })

  it('give parameters that the URL lacks', async () => {
    const app = await startApp({
      ...HANDLERS,
      'routes.yaml': routes(
        'get: "/a/{page?}", name: a, handler: app.params, params: { page: u32 }, defaults: { page: 1, year: 2024, tags: [x] }',
        'get: /first, defaults: { page: 9 }, redirect: "/a/{page}"',
      ),
    })
    expect([(await app.get('/a')).json, (await app.get('/a/2')).json.page]).to.eql([
      { page: 1, year: 2024, tags: ['x'] },
      2,
    ])
    expect((await app.get('/first')).headers.location).to.equal('/a/9')
  })
})

describe('--base-path', () => {
  it('is carried once by URLs, redirects, signed links and the description @soak', async () => {
    const dir = makeFolder({
      ...HANDLERS,
      'public/sub/index.html': 'a',
      'routes.yaml': routes(
        saying('in', 'get: /shop/in, name: in, middleware: signed'),
        ...['url', 'signed', 'to'].map((name) => `get: /${name}, handler: app.${name}`),
        'get: /old, redirect: /shop/in',
        'get: /away, redirect: "https://a.test/b"',
        'get: "/files/{*path}", static: public',
        'get: "/docs/{*path?}", openapi: {}',
      ),
    })
    const server = await serve(dir, ['--base-path', 'shop/', '--workers', '2'])
    const locations = ['/to', '/to?name=in', '/old', '/away', '/files/sub'].map(
      async (path) => (await server.get(path, { headers: { accept: 'text/html' } })).headers.location,
    )
    expect(await Promise.all(locations)).to.eql([
      '/shop/login',
      '/shop/shop/in',
      '/shop/shop/in',
      'https://a.test/b',
      '/shop/files/sub/',
    ])
    expect((await server.get('/url?name=in')).text).to.equal('/shop/shop/in')
    const signed = (await server.get('/signed?name=in')).text
    expect((await server.get(signed.slice('/shop'.length))).text).to.equal('in')
    expect((await server.get('/docs/openapi.json')).json.servers).to.eql([{ url: '/shop' }])
    expect((await waybill(['serve', dir, '--base-path', '/a/../b'])).stderr).to.include(
      'must be a path such as /shop',
    )
  })
})
