import { rmSync } from 'node:fs'
import { join } from 'node:path'
import { expect } from 'chai'
import { problemOf, problemsOf, startApp } from '../support/app.js'
import { serve, waybill } from '../support/cli.js'
import { makeFolder, saveByRename } from '../support/files.js'
import { until } from '../support/wait.js'
import { changesOf } from './changes.js'

const CODE = {
  'handlers/middleware/auth.ts': 'export default (ctx) => { ctx.status = 401 }',
  'handlers/may.ts': 'export default () => true',
}
const manifest = (policy, ...routes) =>
  `policies:\n  p: { ${policy} }\nroutes:\n${routes.map((route) => `  - { ${route}, respond: {} }\n`).join('')}`
const appWith = (policy, ...routes) => ({ ...CODE, 'routes.yaml': manifest(policy, ...routes) })
const ADMIN = 'under: /admin, middleware: auth'
const GUARDED = 'get: /admin/home, middleware: auth'

describe('a policy', () => {
  it('is named without a method in a list of changes', async () => {
    const changes = await changesOf(`routes: [{ ${GUARDED}, respond: {} }]`, manifest(ADMIN, GUARDED))
    expect(changes.map(({ text }) => text)).to.eql(['(policy p): added'])
  })

  it('is broken at the route, citing the policy', async () => {
    expect(await problemOf(appWith(ADMIN, GUARDED, 'get: /admin/keys'))).to.equal(
      'routes.yaml:5:5 POLICY_BROKEN GET /admin/keys lacks the middleware `auth`, which the policy `p` at routes.yaml:2:3 demands',
    )
  })

  for (const route of [
    'get: /admin',
    'get: "/{section}/users"',
    'get: "/{*all}"',
    'get: "/ad{rest}"',
    'any: "/{page?}"',
    'get: /%61dmin/x',
  ]) {
    it(`covers ${route}`, async () => {
      expect(await problemOf(appWith(ADMIN, GUARDED, route))).to.match(/^routes.yaml:5:5 POLICY_BROKEN/)
    })
  }

  it('covers neither the fallback nor paths that only look alike', async () => {
    const files = appWith(
      ADMIN,
      GUARDED,
      'get: /administrator',
      'get: /',
      'get: /x/admin',
      'get: "/{a}.json"',
    )
    const app = await startApp({
      ...files,
      'routes.yaml': `${files['routes.yaml']}fallback: { respond: {} }`,
    })
    expect(app.logs).to.eql([])
  })

  it('covers an `any` route for its methods, and HEAD with GET', async () => {
    const routes = ['any: /a', 'get: /b', 'head: /c', 'put: /d', 'post: /e, request: { body: { a: string } }']
    const broken = async (policy) =>
      (await problemsOf(appWith(policy, ...routes))).map(({ message }) => message.split(' ')[1])
    expect(await broken('methods: [post, PUT], validated: true')).to.eql(['/a', '/d'])
    expect(await broken('methods: GET, authorized: true')).to.eql(['/a', '/b', '/c'])
  })

  for (const [policy, passing, failing] of [
    [
      'middleware: jwt',
      'middleware: { jwt: { secret: s, optional: false } }',
      'middleware: { jwt: { secret: s, optional: true } }',
    ],
    [
      'middleware: jwt',
      'middleware: { jwt: { secret: s } }',
      'middleware: { jwt: { secret: s, optional: "${X:-false}" } }',
    ],
    [
      'middleware: [auth, { anyOf: [csrf, timing] }]',
      'middleware: [timing, auth]',
      'middleware: [timing, csrf]',
    ],
    ['authorized: true', 'request: { authorize: may }', 'request: { body: { a: string } }'],
    ['validated: true', 'request: { bodySchema: { type: object } }', 'request: { bodySchema: true }'],
    ['validated: true', 'request: { body: { a: string } }', 'request: { query: { a: string }, body: {} }'],
  ]) {
    it(`with ${policy} takes ${passing}, and rejects an edit to ${failing}`, async () => {
      const app = await startApp(appWith(policy, `post: /, ${passing}`))
      const { status, diagnostics } = await app.edit(appWith(policy, `post: /, ${failing}`))
      expect([status, ...diagnostics.map(({ code }) => code)]).to.eql(['rejected', 'POLICY_BROKEN'])
    })
  }

  it('takes a group for what it holds, unless a middleware has its name', async () => {
    const withGroup = (group, name) => ({
      ...CODE,
      'routes.yaml': `middlewareGroups: { ${group} }\n${manifest(`middleware: ${name}`, `get: /, middleware: ${name}`)}`,
    })
    const app = await startApp(withGroup('api: [auth, logger]', 'api'))
    for (const [group, name] of [
      ['api: [logger]', 'api'],
      ['api: []', 'api'],
      ['auth: [csrf]', 'auth'],
      ['bearer: [csrf]', 'bearer'],
    ]) {
      expect((await app.edit(withGroup(group, name))).diagnostics[0].code, group).to.equal('POLICY_BROKEN')
    }
  })

  it('spares routes by name or by method and path, and warns of an exception that names none', async () => {
    const except = 'except: [login, get /admin/:other, POST /admin/gone]'
    const app = await startApp(
      appWith(`${ADMIN}, ${except}`, GUARDED, 'post: /admin/login, name: login', 'get: "/admin/{id}"'),
    )
    expect(
      app.logs.flatMap(({ diagnostics }) => diagnostics.map(({ code, message }) => `${code} ${message}`)),
    ).to.eql(['IDLE_EXCEPT `POST /admin/gone` names no route that the policy `p` covers'])
  })

  for (const [policy, expected] of [
    ['under: /admn, middleware: auth', /:2:3 POLICY_BROKEN .*covers no route.*did you mean `\/admin`/],
    ['under: /admin', /:2:3 POLICY_BROKEN .*demands nothing/],
    ['middleware: [], validated: false', /POLICY_BROKEN .*demands nothing/],
    ['middleware: auht', /POLICY_BROKEN .*no middleware is named `auht`; did you mean `auth`/],
    ['methods: [PSOT], middleware: auth', /BAD_VALUE `PSOT` is no method; did you mean `POST`/],
    ['under: /admin/*, middleware: auth', /BAD_PATH/],
    ['midleware: auth', /UNKNOWN_KEY .*did you mean `middleware`/],
  ]) {
    it(`is an error with ${policy}`, async () => {
      expect(await problemOf(appWith(policy, GUARDED))).to.match(expected)
    })
  }

  it('fails `check`, shows in `match`, and does not keep `routes` from listing', async () => {
    const dir = makeFolder(appWith(ADMIN, 'get: /admin'))
    const [check, routes, match] = await Promise.all(
      [['check'], ['routes'], ['match', 'GET', '/admin']].map((args) => waybill([...args, dir])),
    )
    expect([check.code, routes.code]).to.eql([1, 0])
    expect(match.stdout).to.match(/^policies +p$/m)
  })
})

describe('--policies', () => {
  const open = 'routes: [{ get: /admin, respond: { text: open } }]'
  const guarded = (text) =>
    `routes: [{ get: /admin, respond: {}, middleware: auth }, { get: /, respond: { text: ${text} } }]`
  const POLICIES = `policies: { p: { ${ADMIN} } }`

  it('fails `check` and a start on a breach, and on a file that is missing or says nothing @long', async () => {
    const dir = makeFolder({ ...CODE, 'routes.yaml': open })
    const outside = makeFolder({
      'p.yaml': POLICIES,
      'empty.yaml': '',
      'comment.yaml': '# soon',
      'routes.yaml': open,
    })
    const cases = {
      'p.yaml': 'POLICY_BROKEN',
      'none.yaml': 'UNREADABLE',
      'empty.yaml': 'UNREADABLE',
      'comment.yaml': 'MISSING_KEY',
      'routes.yaml': 'UNKNOWN_KEY',
    }
    for (const [name, expected] of Object.entries(cases)) {
      const { code, output } = await waybill(['check', dir, '--policies', name], { cwd: outside })
      expect([code, output], name).to.match(new RegExp(`^1,.*${expected}`))
    }
    const started = await waybill(['serve', dir, '--port', '0'], {
      env: { WAYBILL_POLICIES: join(outside, 'p.yaml') },
    })
    expect([started.code, started.stderr]).to.match(/^1,.*POLICY_BROKEN/)
  })

  it('is watched, and its last policies stand while it is gone or has a mistake', async () => {
    const dir = makeFolder({ ...CODE, 'routes.yaml': guarded('a') })
    const outside = makeFolder({ 'p.yaml': 'policies: {}' })
    const server = await serve(dir, [
      '--policies',
      join(outside, 'p.yaml'),
      '--settle',
      '50ms',
      '--admin-port',
      '0',
    ])
    const rejectedFor = (code) =>
      until(async () => (await server.admin.get('/status')).json.rejected?.diagnostics[0].code === code)

    saveByRename(outside, 'p.yaml', 'policies: { p: { middleware: auth } }')
    await rejectedFor('POLICY_BROKEN')
    saveByRename(outside, 'p.yaml', POLICIES)
    await rejectedFor(undefined)
    const weakened = await until(() => server.events('weakened')[0])
    expect(weakened.msg).to.include('(policy p): no longer covers all of /')
    saveByRename(outside, 'p.yaml', 'policies: {')
    await rejectedFor('YAML_SYNTAX')

    rmSync(join(outside, 'p.yaml'))
    await until(() => server.events('policies-gone').length === 1)
    saveByRename(dir, 'routes.yaml', open)
    await rejectedFor('POLICY_BROKEN')
    server.child.kill('SIGHUP')
    saveByRename(dir, 'routes.yaml', guarded('b'))
    await until(async () => (await server.get('/')).text === 'b')

    saveByRename(outside, 'p.yaml', 'policies: {}')
    saveByRename(dir, 'routes.yaml', open)
    await until(async () => (await server.get('/admin')).text === 'open')
  })
})
