import { expect } from 'chai'
import { waybill } from '../support/cli.js'
import { makeFolder } from '../support/files.js'
import { changesOf, weakeningsOf } from './changes.js'

const routes = (...entries) => `routes: [${entries.map((entry) => `{ ${entry} }`)}]`
const guarded = (middleware) => routes(`get: /, handler: a.a, middleware: ${middleware}`)
const fields = (body) => routes(`post: /, handler: a.a, request: { body: { ${body} } }`)
const schema = (text) => routes(`post: /, handler: a.a, request: { bodySchema: ${text} }`)
const scoped = (param) =>
  `models: { c: { table: c } }\n${routes(`get: "/{a}/{b}/{c}", handler: a.a, params: { c: { scope: { x: ${param} } } }`)}`
const policy = (text, name = 'p') => `policies: { ${name}: { ${text} } }`
const SECRET = 'get: /a, handler: a.secret, middleware: auth'
const FILES = 'get: "/a/{*p}", static: files/private, middleware: auth'

describe('diff, where it is in doubt,', () => {
  for (const [before, after, expected] of [
    [
      schema('{ properties: { a: {} } }'),
      schema('{ properties: { a: {} }, additionalProperties: true }'),
      'passes on members',
    ],
    [
      schema('{ properties: { a: {} } }'),
      schema('{ properties: { a: {} }, allOf: [{}] }'),
      'passes on members',
    ],
    [
      schema('{ properties: { a: {} }, additionalProperties: false }'),
      schema('{ properties: { a: {}, b: {} }, additionalProperties: false }'),
      'takes other members',
    ],
    [
      schema('{ required: [a], properties: { a: {} } }'),
      schema('{ required: [a], properties: { a: { default: 1 } } }'),
      'gained `default:1`',
    ],
    [
      schema('{ items: { type: string } }'),
      schema('{ prefixItems: [{}], items: { type: string } }'),
      '`type:string`',
    ],
    [schema('{ enum: ["1"] }'), schema('{ enum: [1] }'), '`enum:"1"`'],
    [schema('{ type: string }'), schema('{ type: string, nullable: true }'), 'gained `nullable'],
    [
      schema('{ not: { $ref: "#/$defs/a" }, $defs: { a: {} } }'),
      schema('{ not: { $ref: "#/$defs/a" }, $defs: { a: { required: [x] } } }'),
      'too entangled',
    ],
    [scoped('a'), scoped('b'), '`scope:x={a}`'],
    [scoped('a'), scoped('a').replace('{a}/{b}', '{b}/{a}'), '`scope:x={a}`'],
    [fields('a: required'), fields('a: required|default:x'), 'gained `default:x`'],
    [fields('a: min:3'), fields('a: integer|min:3'), '`min:3`'],
    [fields('a: required'), fields('a: required|array'), 'need no longer be of type string'],
    [fields('a.b: required'), fields('a: object, a.b: required'), 'body.a may now be left out'],
    [
      fields('a: default:x, b: "required_if:a,x"'),
      fields('a: default:y, b: "required_if:a,x"'),
      '`required_if:a,x`',
    ],
    [guarded('{ can: admin }'), guarded('{ can: user }'), '`can` has other options'],
    [guarded('{ bearer: { tokens: a } }'), guarded('{ bearer: { tokens: [a, b] } }'), 'another token'],
    [guarded('{ jwt: { secret: a } }'), guarded('{ jwt: { secret: b } }'), 'another `secret`'],
    [guarded('{ jwt: { issuer: a } }'), guarded('{ jwt: { issuer: [a, b] } }'), 'another `issuer`'],
    [
      guarded('{ jwt: { secret: a } }'),
      guarded('{ jwt: { secret: a, optional: "${X:-false}" } }'),
      '`jwt` token',
    ],
    [guarded('[auth, cache]'), guarded('[cache, auth]'), '`auth` now runs after `cache`'],
    [
      routes(SECRET),
      routes(SECRET, 'get: /b, handler: a.secret'),
      'GET /b: reaches a.secret as GET /a did, without the middleware `auth`',
    ],
    [
      routes(SECRET, 'get: /b, handler: a.b'),
      routes('get: /b, handler: a.secret'),
      'GET /b: reaches a.secret',
    ],
    [routes(SECRET), routes('post: /b, handler: a.secret'), 'POST /b: reaches a.secret'],
    [
      routes(SECRET, 'get: "/{x}", handler: a.b'),
      routes('get: "/{x}", handler: a.b'),
      'takes URLs such as GET /a from GET /a',
    ],
    [routes(SECRET, 'any: /a, handler: a.b'), routes('any: /a, handler: a.b'), 'ANY /a: takes URLs'],
    [`fallback: { handler: a.b }\n${routes(SECRET)}`, 'fallback: { handler: a.b }', '(fallback): takes URLs'],
    [policy('middleware: auth'), 'routes: []', '(policy p): is gone'],
    [
      policy('under: /a, middleware: auth'),
      policy('under: /a/b, middleware: auth'),
      'no longer covers all of /a',
    ],
    [policy('validated: true'), policy('methods: [post], validated: true'), 'no longer covers GET'],
    [policy('authorized: true'), policy('authorized: true, except: a'), 'now excepts `a`'],
    [policy('middleware: auth'), policy('middleware: { anyOf: [auth, x] }'), 'no longer demands `auth`'],
    [routes('get: /a, respond: { status: 403 }'), routes('get: /a, handler: a.a'), 'the fixed answer 403'],
    [
      routes('get: "/{*p}", handler: a.a', 'get: /a, respond: { status: 401 }'),
      routes('get: "/{*p}", handler: a.a'),
      'the fixed answer 401',
    ],
    [
      routes(FILES),
      routes(FILES, 'get: "/b/{*p}", static: ./files/private/'),
      'reaches static files/private as',
    ],
    [routes(FILES), routes(FILES, 'get: "/b/{*p}", static: files'), 'reaches static files/private as'],
    [
      routes('get: /a, handler: a, middleware: auth'),
      routes('get: /a, handler: a, middleware: auth', 'get: /b, handler: a.default'),
      'reaches a as',
    ],
  ]) {
    it(`finds a weakening: ${expected}`, async () => {
      const weakenings = await weakeningsOf(before, after)
      expect(weakenings).to.have.length(1)
      expect(weakenings[0]).to.include(expected)
    })
  }

  for (const [why, before, after] of [
    [
      'a member under a schema that drops others',
      schema('{ properties: { a: {} } }'),
      schema('{ properties: { a: {}, b: { default: 1 } } }'),
    ],
    [
      'a schema that is closed',
      schema('{ properties: { a: {} } }'),
      schema('{ properties: { a: {} }, additionalProperties: false }'),
    ],
    ['a default for a field that is optional', fields('a: integer'), fields('a: integer|default:1')],
    [
      'a format or a list of words for text',
      fields('a: max:9, b: required'),
      fields('a: email|max:9, b: "required|in:x,y"'),
    ],
    ['a list of words in place of a type', fields('a: string'), fields('a: "in:x,y"')],
    ['a route that is retired', routes(SECRET), routes('get: /a, respond: { status: 410 }')],
    ['fewer tokens', guarded('{ bearer: { tokens: [a, b] } }'), guarded('{ bearer: { tokens: b } }')],
    ['a token that is now needed', guarded('{ jwt: { optional: true } }'), guarded('{ jwt: { issuer: a } }')],
    ['a higher limit', guarded('{ throttle: { limit: 1 } }'), guarded('{ throttle: { limit: 2 } }')],
    ['built-ins in another order', guarded('[csrf, jwt]'), guarded('[jwt, csrf]')],
    ['a renamed parameter with its scope', scoped('a'), scoped('z').replace('{a}', '{z}')],
    [
      'another way to a handler that was open',
      routes(SECRET, 'get: /b, handler: a.secret'),
      routes(SECRET, 'get: /b, handler: a.secret', 'get: /c, handler: a.secret'),
    ],
    [
      'URLs that fall to a refusal',
      `fallback: { respond: { status: 404 } }\n${routes(SECRET)}`,
      'fallback: { respond: { status: 404 } }',
    ],
    [
      'a policy that is renamed and wider',
      policy('under: /a/b, middleware: auth'),
      policy('under: "/{x}", middleware: [auth, y]', 'q'),
    ],
  ]) {
    it(`sees a change but no weakening in ${why}`, async () => {
      const kinds = (await changesOf(before, after)).map(({ kind }) => kind)
      expect(kinds).to.not.include('weakened').and.not.eql([])
    })
  }

  it("sees a built-in stand in for the app's own middleware", async () => {
    const files = { 'routes.yaml': guarded('csrf') }
    const folders = [makeFolder({ ...files, 'handlers/middleware/csrf.ts': '' }), makeFolder(files)]
    const { code, stdout } = await waybill(['diff', ...folders, '--fail-on-weakening'])
    expect([code, stdout]).to.match(/^1,Weakened.*the built-in `csrf` stands in for the app's own/s)
  })
})
