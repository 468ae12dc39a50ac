import { expect } from 'chai'
import { waybill } from '../support/cli.js'
import { makeFolder } from '../support/files.js'
import { changesOf, weakeningsOf } from './changes.js'

const routes = (...entries) =>
  `routes: [${entries.map((entry, at) => `{ ${entry}${entry.includes('handler') ? '' : `, handler: a.h${at}`} }`)}]`
const ruled = (rules) => routes(`post: /, request: { body: { a: "${rules}" } }`)
const schema = (text) => routes(`post: /, request: { bodySchema: ${text} }`)

describe('diff', () => {
  for (const [before, after, expected] of [
    [
      routes('get: "/{a}", middleware: [auth, log]'),
      routes('get: "/{b}", middleware: log'),
      'GET /{b}: lost the middleware `auth`',
    ],
    [`globalMiddleware: auth\n${routes('get: /')}`, routes('get: /'), 'lost the middleware `auth`'],
    [
      `middlewareGroups: { g: [auth] }\n${routes('get: /, middleware: g')}`,
      `middlewareGroups: { g: [] }\n${routes('get: /, middleware: g')}`,
      '`auth`',
    ],
    [
      routes('get: /, middleware: [{ can: a }, { can: b }]'),
      routes('get: /, middleware: [{ can: a }]'),
      '`can`',
    ],
    [routes('get: /a, middleware: auth'), routes('get: /moved'), 'GET /moved: lost the middleware `auth`'],
    ['fallback: { respond: {}, middleware: auth }', 'fallback: { respond: {} }', '(fallback)'],
    [
      routes('get: /, middleware: { jwt: { secret: a } }'),
      routes('get: /, middleware: { jwt: { secret: a, optional: true } }'),
      '`jwt` token',
    ],
    [routes('get: /, request: { authorize: a.may }'), routes('get: /'), 'lost `authorize: a.may`'],
    [ruled('required|email'), ruled('email'), 'lost the rule `required` on body.a'],
    [ruled('between:8,20'), ruled('min:8|max:21'), '`max:20`'],
    [ruled('in:a'), ruled('in:a,b'), '`in:a`'],
    [
      'routes: [{ get: "/a/{*p}", static: s, middleware: auth }]',
      'routes: [{ get: "/b/{*p}", static: s }]',
      'GET /b/{*p}',
    ],
    [
      routes('get: /, middleware: { jwt: { audience: a } }'),
      routes('get: /, middleware: { jwt: {} }'),
      '`jwt` audience',
    ],
    [
      'models: { user: { table: a, hidden: b } }',
      'models: { user: { table: a } }',
      '(model user): no longer hides `b`',
    ],
    [ruled('required'), ruled('sometimes|required'), 'gained `sometimes`'],
    [
      `requests: { N: { body: { b: required } } }\n${ruled('nested:N')}`,
      `requests: { N: { body: { b: string } } }\n${ruled('nested:N')}`,
      'body.a.b',
    ],
    [schema('{ required: [a, b] }'), schema('{ required: [b] }'), '`required` on bodySchema.a'],
    [
      routes('get: "/admin/{page}", middleware: auth'),
      routes('get: "/admin/{page}", middleware: auth', 'get: /admin/export'),
      'GET /admin/export: takes URLs such as GET /admin/export from GET /admin/{page}, without the middleware `auth`',
    ],
    [
      routes('any: "/admin/{*rest}", middleware: auth'),
      routes('any: "/admin/{*rest}", middleware: auth', 'post: "/{a}/{b}.json"'),
      'POST /admin/0x0.json',
    ],
    [
      routes('get: "/{a}/keys", middleware: auth'),
      routes('get: "/{a}/keys", middleware: auth', 'get: "/apps/{b}"'),
      'GET /apps/keys',
    ],
    [routes('get: /a, middleware: auth'), routes('get: /a, middleware: auth', 'head: /a'), 'HEAD /a'],
  ]) {
    it(`finds a weakening: ${expected}`, async () => {
      const weakenings = await weakeningsOf(before, after)
      expect(weakenings).to.have.length(1)
      expect(weakenings[0]).to.include(expected)
    })
  }

  for (const [why, before, after] of [
    ['stricter rules', ruled('min:8|in:a,b'), ruled('required|min:9|in:a')],
    [
      'a narrower parameter',
      routes('get: "/{a}", params: { a: i64 }'),
      routes('get: "/{t}/{a}", params: { a: u32 }'),
    ],
    ['more middleware', routes('get: /, middleware: auth'), routes('get: /, middleware: [log, auth]')],
    [
      'a new route as guarded',
      routes('get: "/{a}", middleware: auth'),
      routes('get: "/{a}", middleware: auth', 'get: /b, middleware: auth'),
    ],
    [
      'a new route that loses to the guarded one',
      routes('get: /a, middleware: auth'),
      routes('get: /a, middleware: auth', 'get: "/{b}"'),
    ],
    [
      'a new route of another method',
      routes('get: "/{a}", middleware: auth'),
      routes('get: "/{a}", middleware: auth', 'post: /b'),
    ],
  ]) {
    it(`sees a change but no weakening in ${why}`, async () => {
      expect((await changesOf(before, after)).map(({ kind }) => kind).join()).to.be.oneOf([
        'added',
        'changed',
      ])
    })
  }

  it('sees no change where routes were only regrouped', async () => {
    const grouped =
      '# moved\nroutes: [{ group: /a, middleware: auth, routes: [{ get: /:id, handler: a.h0 }] }]'
    expect(await changesOf(routes('get: "/a/{id}", middleware: auth'), grouped)).to.eql([])
  })

  it('prints weakenings first, fails on them when asked, and needs no handler or secret @long', async () => {
    const [before, after] = [
      routes('get: /a, middleware: { bearer: { tokens: "${UNSET}" } }', 'get: /b'),
      routes('get: /a', 'get: /c, handler: c.c'),
    ].map(makeFolder)
    const { code, stdout } = await waybill(['diff', before, after])
    expect([code, stdout.match(/^\w+/gm)]).to.eql([0, ['Weakened', 'Added', 'Removed', 'Changed']])
    const strict = await waybill(['diff', before, after, '--fail-on-weakening', '--json'])
    expect([strict.code, JSON.parse(strict.stdout).weakened]).to.eql([
      1,
      [{ method: 'GET', path: '/a', source: 'routes.yaml:1', details: ['lost the middleware `bearer`'] }],
    ])
    expect(await waybill(['diff', after, after, '--fail-on-weakening'])).to.include({
      code: 0,
      stdout: 'no route changed\n',
    })
  })
})
