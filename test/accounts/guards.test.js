import { expect } from 'chai'
import { SignJWT } from 'jose'
import { problemOf, startApp } from '../support/app.js'
import { bearer, browserOf, FILES, run, startAccounts } from './app.js'

const HTML = { headers: { accept: 'text/html' } }
const ELSEWHERE = { origin: 'https://evil.example', 'sec-fetch-site': 'cross-site' }
const withRoutes = (...routes) => ({
  'manifests/more.yaml': `routes:\n${routes.map((route) => `  - { ${route} }\n`).join('')}`,
})

describe('a request of another origin', () => {
  it('is refused where a session authenticates it and it may change something', async () => {
    const app = await startAccounts(
      withRoutes(
        'post: /before, respond: {}, middleware: [{ cors: { origin: "https://evil.example", credentials: true } }, auth]',
        'post: /after, respond: {}, middleware: [auth, { cors: { origin: "https://Evil.example/", credentials: true } }]',
        'post: /plain, respond: {}, middleware: [{ cors: { origin: "https://evil.example" } }, auth]',
      ),
    )
    const ann = browserOf(app)
    expect((await ann.logIn('ann', { headers: ELSEWHERE })).status).to.equal(419)
    await ann.logIn()
    const statusOf = async (path, headers) => (await ann.post(path, { headers })).status
    for (const [headers, expected] of [
      [{}, 200],
      [{ origin: app.url }, 200],
      [{ origin: app.url.replace('http', 'https') }, 200],
      [{ origin: 'https://public.example', 'sec-fetch-site': 'same-origin' }, 200],
      [{ origin: app.url, 'sec-fetch-site': 'same-site' }, 419],
      [{ origin: 'http://127.0.0.1:1' }, 419],
      [{ origin: 'null' }, 419],
      [{ origin: 'https://evil.example', 'x-forwarded-host': 'evil.example' }, 419],
    ]) {
      expect(await statusOf('/me', headers), JSON.stringify(headers)).to.equal(expected)
    }
    expect(
      await Promise.all(['/before', '/after', '/plain'].map((path) => statusOf(path, ELSEWHERE))),
    ).to.eql([204, 204, 419])
    const token = await run(app, ({ auth }) => auth.createToken('bob'))
    expect(
      (await ann.post('/either', { headers: { ...ELSEWHERE, ...bearer(token).headers } })).json.user.handle,
    ).to.equal('bob')
    expect([
      await statusOf('/either', { ...ELSEWHERE, ...bearer('x').headers }),
      await ann.status('/me', { headers: ELSEWHERE }),
    ]).to.eql([419, 200])
    expect(await ann.run('/session', ({ auth }) => auth.logout(), { headers: ELSEWHERE })).to.equal(419)
    expect((await app.post('/me', { headers: ELSEWHERE })).status).to.equal(401)
  })

  it('is told from our own behind a proxy that ends TLS, where the cookie is Secure', async () => {
    const ann = browserOf(await startAccounts({}, { trustProxy: 1 }))
    const headers = {
      'x-forwarded-proto': 'https',
      'x-forwarded-host': 'shop.example',
      origin: 'https://shop.example',
    }
    expect((await ann.logIn('ann', { headers })).headers['set-cookie'][0]).to.include('; secure')
    expect((await ann.post('/me', { headers })).status).to.equal(200)
    expect(
      (await ann.post('/me', { headers: { ...headers, origin: 'http://shop.example' } })).status,
    ).to.equal(419)
  })
})

describe('`redirectTo`', () => {
  it('sends browsers and Inertia to log in, and back once', async () => {
    const app = await startAccounts()
    const ann = browserOf(app)
    expect([await ann.status('/page'), ann.cookie]).to.eql([401, undefined])
    expect((await ann.put('/page', { headers: { 'x-inertia': 'true' } })).status).to.equal(303)
    expect((await ann.get('http://evil.example/page?a=1', HTML)).headers.location).to.equal('/login')
    await ann.get('/page?icon', { headers: { ...HTML.headers, 'sec-fetch-dest': 'image' } })
    const back = async () =>
      (await ann.post('/login?back=1', { json: { login: 'ann@example.com', password: 'correct horse' } }))
        .headers.location
    expect(await back()).to.equal('/page?a=1')
    expect([(await ann.get('/guests', HTML)).headers.location, await ann.status('/guests')]).to.eql([
      '/me',
      403,
    ])
    await ann.run('/as-user', ({ auth }) => auth.logout())
    expect(await back()).to.equal('/home')
  })
})

describe('`authorize`', () => {
  it('runs outermost first, after binding and before the body, until one says no', async () => {
    const step = (name) =>
      `export const ${name} = async ({ state, params, query, log }) => { log.info({ event: 'asked' }, '${name} ' + params.post.id); return query.no !== '${name}' || 'yes' }`
    const app = await startAccounts({
      'handlers/may.ts': ['group', 'resource', 'request'].map(step).join('\n'),
      'handlers/posts.ts': 'export const update = () => {}',
      'manifests/more.yaml': `
        routes:
          - group: /a
            authorize: may.group
            routes:
              - { resource: /posts, handler: posts, param: post, only: update, authorize: [may.resource], requests: { update: { authorize: may.request, body: { a: required } } } }
      `,
    })
    expect([(await app.put('/a/posts/1')).status, (await app.put('/a/posts/2?no=resource')).status]).to.eql([
      422, 403,
    ])
    expect(app.events('asked').map(({ msg }) => msg)).to.eql([
      'group 1',
      'resource 1',
      'request 1',
      'group 2',
      'resource 2',
    ])
  })

  it("reads words of a claim, and the user that the app's own middleware sets", async () => {
    const app = await startApp(
      {
        'handlers/middleware/auth.ts': `export default (ctx, next) => { ctx.user = { id: 7 }; ctx.state.scope = ctx.query.scope; ctx.session = ctx.auth ?? 'mine'; return next() }`,
        'routes.yaml': `routes: [{ get: "/{id}", respond: {}, middleware: auth, authorize: [{ value: state.scope, has: "\${WORD}" }, { value: params.id, sameAs: user.id }] }]`,
      },
      { env: { WORD: 'write' } },
    )
    const statuses = await Promise.all(
      ['/7?scope=read+write', '/7?scope=overwrite', '/8?scope=write', '/7'].map((path) => app.get(path)),
    )
    expect(statuses.map(({ status }) => status)).to.eql([204, 403, 403, 403])
  })

  it('keeps an open `static` route from serving the files that it guards', async () => {
    const app = await startAccounts({
      ...withRoutes(
        'get: "/f/{*p}", static: public',
        'get: /f/private/index.html, respond: {}, authorize: { value: state.a, in: b }',
      ),
      'public/private/index.html': 'secret',
    })
    expect([(await app.get('/f/private/index.html')).status, (await app.get('/f/private/')).status]).to.eql([
      403, 404,
    ])
  })
})

describe('a signed link', () => {
  const files = withRoutes('any: "/s/{name}", name: s, respond: {}, middleware: { signed: { ignore: utm } }')

  it('takes its own path and query in any spelling and on any host, and nothing else', async () => {
    const app = await startAccounts(files, { env: { APP_KEY: 'one' } })
    const url = await run(app, ({ signedRoute }) =>
      signedRoute('s', { name: 'a b/ü' }, { query: { x: 'y z', list: [1, 2], utm: 'a' }, expiresIn: '1h' }),
    )
    const statusOf = async (path, on = app) =>
      (await on.get(path, { headers: { host: 'other.example' } })).status
    const good = [
      url,
      url.replace('y%20z', 'y+z').replace('%C3%BC', '%c3%bc'),
      url.replace('utm=a', 'utm=b'),
      url.replace('x=y%20z&', '') + '&x=y%20z',
    ]
    for (const path of good) expect(await statusOf(path), path).to.equal(204)
    const bad = [
      ...['&x=', '&a', '&=', '&signature=x', '&expires=9999999999', '&utm[]=1'].map((more) => url + more),
      url.replace('a%20b', 'a'),
      url.replace('?', '??'),
      url.replace('list=1&list=2', 'list=2&list=1'),
      url.replace('z&list', 'z%26list'),
      url.replace(/&expires=\d+/, ''),
      url.replace(/&signature=.*/, ''),
      url.slice(0, -1),
    ]
    for (const path of bad) expect(await statusOf(path), path).to.equal(403)
    expect(await statusOf(url, await startAccounts(files, { env: { APP_KEY: 'two' } }))).to.equal(403)
    expect(await statusOf(url, await startAccounts(files, { env: { APP_KEY: 'one' } }))).to.equal(204)
  })

  it('expires if it is told to', async () => {
    const app = await startAccounts(files)
    const urls = await run(app, ({ signedRoute }) =>
      [undefined, -1].map((expiresIn) => signedRoute('s', { name: 'a' }, { expiresIn })),
    )
    expect([(await app.get(urls[0])).status, (await app.get(urls[1])).json]).to.eql([
      204,
      { message: 'Invalid signature.' },
    ])
    expect(app.events('random-key')).to.have.length(1)
  })
})

describe('`throttle`', () => {
  it('counts by user, or everybody together', async () => {
    const limited = (by) =>
      `get: /${by}, respond: {}, middleware: [{ auth: { optional: true } }, { throttle: { limit: 1, by: ${by} } }]`
    const app = await startAccounts(withRoutes(limited('user'), limited('all')))
    const [ann, again, bob, stranger] = [1, 2, 3, 4].map(() => browserOf(app))
    await Promise.all([ann.logIn(), again.logIn(), bob.logIn('bob')])
    const statuses = []
    for (const path of ['/user', '/all'])
      for (const client of [ann, again, bob, stranger]) statuses.push(await client.status(path))
    expect(statuses).to.eql([204, 429, 204, 204, 204, 429, 429, 429])
  })
})

describe('`jwt`', () => {
  it('takes a cookie, but not from another origin, and tolerates a clock that is off', async () => {
    const route = (path, more) =>
      `{ any: ${path}, respond: {}, middleware: { jwt: { secret: s, cookie: t, ${more} } } }`
    const app = await startApp(
      `routes: [${route('/', '')}, ${route('/lax', 'clockTolerance: 1m')}, ${route('/maybe', 'optional: true')}]`,
    )
    const cookieOf = async (seconds) =>
      `t=${await new SignJWT({ exp: Date.now() / 1000 + seconds }).setProtectedHeader({ alg: 'HS256' }).sign(Buffer.from('s'))}`
    const [fresh, late] = [await cookieOf(60), await cookieOf(-30)]
    const answers = await Promise.all(
      [
        ['/', { cookie: fresh }],
        ['/', { cookie: fresh, ...ELSEWHERE }],
        ['/', { cookie: late }],
        ['/lax', { cookie: late }],
        ['/maybe', { cookie: late }],
      ].map(([path, headers]) => app.post(path, { headers })),
    )
    expect(answers.map(({ status }) => status)).to.eql([204, 419, 401, 204, 204])
  })
})

describe('accounts in a manifest', () => {
  const guarded = (authorize) =>
    withRoutes(`get: "/x/{post}/{n}", respond: {}, middleware: auth, authorize: ${authorize}`)
  const changed = (from, to) => ({ 'manifests/app.yaml': FILES['manifests/app.yaml'].replace(from, to) })

  for (const [files, expected] of [
    [guarded('{ value: user.rol, in: a }'), /more.yaml:2:\d+ MISSING_COLUMN .*did you mean `role`/],
    [guarded('{ value: params.post.autor, sameAs: user.handle }'), /MISSING_COLUMN .*did you mean `author`/],
    [
      guarded('{ value: user.role, sameAs: params.psot }'),
      /UNKNOWN_PARAM .*no parameter `psot`; did you mean `post`/,
    ],
    [guarded('{ value: params.n.id, in: 1 }'), /UNKNOWN_PARAM `n` is no row/],
    [guarded('{ value: query.a, in: 1 }'), /BAD_VALUE .*starts with `user.`/],
    [guarded('{ value: user.role }'), /MISSING_KEY a condition needs/],
    [guarded('{ value: user.role, in: a, has: b }'), /CONFLICTING_KEYS/],
    [guarded('{ value: user.role, in: [] }'), /BAD_VALUE/],
    [guarded('{ value: user.role, in: [null] }'), /BAD_VALUE/],
    [guarded('{ anyOf: [] }'), /BAD_VALUE/],
    [guarded('{ anyOf: [[]] }'), /BAD_VALUE/],
    [guarded('[]'), /BAD_VALUE/],
    [guarded('{}'), /MISSING_KEY/],
    [guarded(''), /BAD_VALUE/],
    [guarded('[{ anyOf: [no.such] }]'), /UNKNOWN_HANDLER/],
    [withRoutes('get: /x, respond: {}, middleware: { auth: { via: jwt } }'), /BAD_OPTION `via: jwt` needs/],
    [
      withRoutes('get: /x, respond: {}, middleware: { auth: { via: tokens } }'),
      /BAD_OPTION .*did you mean `token`/,
    ],
    [
      withRoutes('get: /x, respond: {}, middleware: { auth: { redirectTo: logn } }'),
      /UNKNOWN_ROUTE .*did you mean `login`/,
    ],
    [
      withRoutes('get: /x, name: x, respond: {}, middleware: { auth: { redirectTo: x } }'),
      /BAD_REDIRECT .*in a circle/,
    ],
    [withRoutes('get: /x, respond: {}, middleware: { signed: { ignore: expires } }'), /BAD_OPTION/],
    [changed('model: person', 'model: persn'), /UNKNOWN_MODEL .*did you mean `person`/],
    [changed('username: login, ', ''), /MISSING_COLUMN .*no column `email`/],
    [{ 'manifests/s.yaml': 'session: { lifetime: "${L:-soon}" }' }, /BAD_VALUE/],
    [
      { 'migrations/3.js': `export const up = (knex) => knex.schema.dropTable('waybill_tokens')` },
      /MISSING_TABLE .*waybill_tokens.*`waybill make:auth/,
    ],
  ]) {
    it(`are refused with ${expected}`, async () => {
      expect(await problemOf({ ...FILES, ...files }, { migrate: true })).to.match(expected)
    })
  }

  it('are not meant by `auth` in an app that names no users', async () => {
    expect(await problemOf('routes: [{ get: /, respond: {}, middleware: auth }]')).to.match(
      /UNKNOWN_MIDDLEWARE .*auth.ts, or for the built-in/,
    )
  })

  it('warn where the user is asked for and nothing sets one', async () => {
    const app = await startAccounts(
      withRoutes(
        'get: /x, respond: {}, authorize: { value: user.role, in: a }',
        'get: /y, respond: {}, middleware: [{ throttle: { limit: 1, by: user } }, auth]',
      ),
    )
    expect(app.logs[0].diagnostics.map(({ code }) => code)).to.eql(['NO_USER', 'NO_USER'])
  })

  it("leave the app's own middleware and groups of those names as they were", async () => {
    const app = await startApp({
      'handlers/middleware/session.ts': `export default (ctx, next) => { ctx.session = 'own'; ctx.signedRoute = 'too'; return next() }`,
      'handlers/a.ts': 'export default (ctx) => [ctx.session, ctx.signedRoute, ctx.auth, ctx.user]',
      'routes.yaml':
        'middlewareGroups: { auth: [session], guest: [], signed: [] }\nroutes: [{ get: /, handler: a, middleware: [auth, guest, signed] }]',
    })
    expect((await app.get('/')).json).to.eql(['own', 'too', null, null])
  })
})
