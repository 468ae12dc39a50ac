import { existsSync, readdirSync, readFileSync } from 'node:fs'
import { join } from 'node:path'
import { expect } from 'chai'
import knex from 'knex'
import { problemOf } from '../support/app.js'
import { waybill } from '../support/cli.js'
import { describeOnDatabases } from '../support/databases.js'
import { makeFolder } from '../support/files.js'
import { afterTest } from '../support/hooks.js'

const APP = {
  'migrations/1.js': `export const up = (knex) => knex.schema.createTable('users', (t) => { t.increments(); t.string('name') })`,
  'manifests/routes.yaml': `
    models: { user: { table: users } }
    routes:
      - { post: /users, handler: a.store, request: { body: { name: required } }, middleware: { throttle: { limit: 2 } } }
      - { get: "/users/{user}", name: users.show, handler: a.show }
      - { any: "/echo/{*rest?}", handler: a.echo, middleware: csrf }
      - { get: /away, redirect: /users/1 }
      - { get: /fail, handler: a.fail }
      - { delete: /unreached, respond: {} }
  `,
  'handlers/a.ts': `
    import { json } from 'waybill'
    let stored = 0
    export async function store({ models, valid, route }) {
      const user = await models.user.create(valid.body)
      console.log('noise')
      return json({ ...user, stored: ++stored, url: process.env.DATABASE_URL }).status(201).header('Location', route('users.show', { user }))
    }
    export const show = ({ params }) => params.user
    export const echo = ({ params, request }) => ({ rest: params.rest, body: request.body, list: [{ a: 1, b: 2 }, 9007199254740993n] })
    export const fail = () => process.exit(0)
  `,
}
const SIGN_UP = `
  - name: Sign up, then look
    steps:
      - post: /users
        json: { name: Ann }
        expect: { status: 201, json: { id: 1, stored: 1 } }
        capture: { id: json.id, url: header.Location }
      - get: /users/{{id}}
        expect: { route: users.show, json: { id: '{{id}}' }, headers: { Content-Type: application/json; charset=utf-8, x-no: null } }
      - { GET: '{{url}}', expect: { contains: [Ann] } }
`
const appWith = (tests) => ({ ...APP, 'manifests/tests.yaml': `tests:${tests}` })
const run = (tests, args = [], options) => waybill(['test', makeFolder(appWith(tests)), ...args], options)

describeOnDatabases('waybill test', (database, name) => {
  it("gives each test a new database and app, and touches neither the app's nor the one that is named", async () => {
    const url = await database()
    const dir = makeFolder({
      ...appWith(SIGN_UP.repeat(3)),
      'handlers/bootstrap.ts': `
        import { appendFileSync } from 'node:fs'
        export default () => appendFileSync(__dirname + '/.urls', process.env.DATABASE_URL + '\\n')
      `,
    })
    const temporary = makeFolder()
    const env = { DATABASE_URL: url, TMPDIR: temporary, REDIS_URL: 'redis://127.0.0.1:1' }
    const server =
      name === 'SQLite' ? undefined : knex({ client: name === 'MySQL' ? 'mysql2' : 'pg', connection: url })
    afterTest(() => server?.destroy())
    const databases = async () =>
      server?.(name === 'MySQL' ? 'information_schema.schemata' : 'pg_database').pluck(
        name === 'MySQL' ? 'schema_name' : 'datname',
      )

    const { code, stdout } = await waybill(['test', dir, '--json', ...(server ? ['--database', url] : [])], {
      env,
    })
    expect([code, JSON.parse(stdout).passed], stdout).to.eql([0, 3])
    const used = readFileSync(join(dir, 'handlers/.urls'), 'utf8').trim().split('\n')
    expect(new Set(used)).to.have.length(3)
    // Other test files have scratch databases on the same server.
    const left = (await databases())?.filter((it) => used.some((one) => new URL(one).pathname === `/${it}`))
    expect([existsSync(join(dir, 'data')), readdirSync(temporary), left ?? []]).to.eql([false, [], []])
    expect(await server?.schema.hasTable('users')).to.not.equal(true)
  })
})

describe('waybill test', () => {
  it('carries cookies, sends forms, encodes captures, and follows no redirect @soak', async () => {
    const { code, stdout } = await run(`
  - name: Forms
    steps:
      - { post: /echo, expect: { status: 419 }, capture: { token: cookie.XSRF-TOKEN } }
      - post: /echo
        form: { _token: '{{token}}', a: { b: x/y ü }, c: [1, 2] }
        expect: { json: { body: { c: ['1', '2'] }, list: [{ a: 1 }, 9007199254740993] } }
        capture: { text: json.body.a.b }
      - { get: '/echo/{{text}}/é x', expect: { json: { rest: x/y ü/é x } } }
      - { get: /away, expect: { status: 302, headers: { location: /users/1 } } }
`)
    expect([code, stdout.split('\n')[0]], stdout).to.eql([0, 'ok    Forms'])
  })

  it('can ask that a member is absent, and write two braces', async () => {
    const { stdout } = await run(`
  - name: Passes
    steps:
      - { get: /echo, capture: { token: cookie.XSRF-TOKEN } }
      - post: /echo
        json: { _token: '{{token}}', a: 'Hi {{"{{"}}name}}' }
        expect: { contains: ['"Hi {{', 'name}}"'], json: { body: { a: "Hi {{'{{'}}name}}", b: '{{!absent}}' } } }
  - { name: Fails, get: /echo, expect: { json: { list: [{ b: '{{!absent}}' }, 9007199254740993] } } }
`)
    expect(stdout)
      .to.match(/ok +Passes/)
      .and.match(/json\.list\.0\.b\b.*nothing.*2/)
  })

  it('shows the line of a failure, what was expected beside what came, and the routes that no test reached', async () => {
    const { code, stdout } = await run(`
  - name: Wrong
    steps:
      - { get: /away }
      - get: /echo
        expect: { status: 201, route: users.show, json: { list: [{ a: '1', c: null }, 1], rest: [] }, contains: nothing }
  - { name: Exits, get: /fail, expect: { status: 200 } }
  - { name: Too few, get: /echo, expect: { json: { list: [{}] } } }
  - { name: Lacks, get: /away, expect: { status: 302 }, capture: { id: json.id } }
  - { name: Unset, get: '/\${UNSET}', expect: { status: 404 } }
`)
    expect(code).to.equal(1)
    expect(stdout.split('\n').map((line) => line.trim().replace(/ +/g, ' '))).to.include.members([
      'FAIL Wrong',
      'manifests/tests.yaml:5:9: GET /echo',
      '5 | - get: /echo',
      'status: expected 201, got 200',
      'route: expected "users.show", got "ANY /echo/{*rest?}"',
      'json.list.0.a: expected "1", got 1',
      'json.list.0.c: expected null, got nothing',
      'the app threw: process.exit(0) was called',
      'json.list.length: expected 1, got 2',
      'json.id: expected a value to keep as `id`, got nothing',
      '${UNSET}: expected a value, got none: it is not set',
      '0 passed, 5 failed',
      'no test reached 3 routes:',
      'DELETE /unreached manifests/routes.yaml:8',
    ])
  })

  it('fails on a stream that breaks, a crash or refusal that no step names, and a loop @soak', async () => {
    const dir = makeFolder({
      'routes.yaml': `
        routes: [{ get: /breaks, handler: a.breaks }, { get: /crashes, name: crashes, handler: a.crashes }, { get: /loops, handler: a.loops }]
        tests:
          - { name: a, get: /breaks, expect: { status: 200, contains: first } }
          - { name: b, get: /crashes, expect: { route: crashes } }
          - { name: c, steps: [{ get: /none }, { get: /none, expect: { status: 404 } }] }
          - { name: d, get: /loops, expect: { status: 200 } }
      `,
      'handlers/a.ts': `
        import { Readable } from 'node:stream'
        import { setImmediate } from 'node:timers/promises'
        async function* lines() { yield 'first'; await setImmediate(); throw new Error('broken') }
        export const breaks = () => Readable.from(lines())
        export const crashes = () => { throw new Error('no') }
        export const loops = () => { for (;;); }
      `,
    })
    const { stdout } = await waybill(['test', dir])
    expect(stdout).to.match(
      /a whole one.*below 500, got 500.*below 400, got 404.*none within 10 s.*0 passed, 4 failed/s,
    )
  })

  it('takes secure cookies, and sends them beside written ones', async () => {
    const dir = makeFolder({
      'routes.yaml': `
        routes: [{ get: /set, handler: a.set }, { get: /show, handler: a.show }]
        tests:
          - name: a
            steps:
              - { get: /set, headers: { X-Forwarded-Proto: https } }
              - { get: /show, headers: { Cookie: b=2 }, expect: { text: '[b=2; a=1]' } }
              - { get: /show, headers: { Cookie: '' }, expect: { text: '[]' } }
      `,
      'handlers/a.ts': `
        export const set = (ctx) => { ctx.cookies.set('a', '1', { secure: true, signed: false }); return 'set' }
        export const show = (ctx) => '[' + ctx.get('Cookie') + ']'
      `,
    })
    const { code, stdout } = await waybill(['test', dir])
    expect(code, stdout).to.equal(0)
  })

  it('says where the app threw, and lists no unreached routes under --grep', async () => {
    const { stdout } = await run('\n  - { name: Exits, get: /fail, expect: { status: 200 } }', [
      '--grep',
      'Exits',
    ])
    expect(stdout)
      .to.match(/the app threw: .*\n +at handlers\/a\.ts:10:/)
      .and.not.include('reached')
  })

  it('picks tests with --grep, and fails when there is none @soak', async () => {
    const tests = `${SIGN_UP}  - { name: 'Fails (always', get: /, expect: { status: 200 } }`
    const results = await Promise.all([
      run(tests, ['--grep', '^sign']),
      run(tests, ['--grep', '(always']),
      run(tests, ['--grep', 'none']),
      run(' []'),
    ])
    expect(
      results.map(({ code, stdout }) => `${code} ${/\d passed.*|no test (was|matches).*/.exec(stdout)[0]}`),
    ).to.eql([
      '0 1 passed, 0 failed',
      '1 0 passed, 1 failed',
      '1 no test matches `none`',
      '1 no test was found: add `tests` to a manifest',
    ])
  })

  it('shows no environment value', async () => {
    const { output } = await run(
      `\n  - { name: a, get: '/echo/\${API_TOKEN}', expect: { text: '\${API_TOKEN}' } }`,
      [],
      { env: { API_TOKEN: 'zq7"token' } },
    )
    expect(output).to.include('FAIL').and.not.include('zq7')
  })
})

describe('a test in a manifest', () => {
  for (const [test, expected] of [
    ['{ name: a, get: / }', /MISSING_KEY .*needs `expect`/],
    ['{ name: a, get: /, expect: {} }', /BAD_VALUE .*at least one of `status`/],
    ['{ name: a, get: /, expect: { staus: 200 } }', /UNKNOWN_KEY .*did you mean `status`/],
    ['{ name: a, get: /, expect: { contains: 4.50 } }', /BAD_VALUE .*in quotes/],
    ['{ get: /, expect: { status: 200 } }', /MISSING_KEY .*`name`/],
    ['{ name: a, expect: { status: 200 } }', /MISSING_KEY .*method and path/],
    ['{ name: a, get: "http://example.com/", expect: { status: 200 } }', /BAD_VALUE .*a path such as/],
    ['{ name: a, post: /, expect: { status: 200 }, gate: true }', /BAD_TEST a gate is one GET or HEAD/],
    [
      '{ name: a, gate: true, steps: [{ get: / }, { get: /, expect: { status: 200 } }] }',
      /BAD_TEST a gate is one/,
    ],
    ['{ name: a, get: /, json: {}, expect: { status: 200 } }', /BAD_TEST a GET request has no body/],
    ['{ name: a, post: /, json: {}, form: {}, expect: { status: 200 } }', /CONFLICTING_KEYS/],
    [
      '{ name: a, get: /, steps: [{ get: /, expect: { status: 200 } }] }',
      /CONFLICTING_KEYS `get` cannot stand beside `steps`/,
    ],
    ['{ name: a, get: "/{{id}}", expect: { status: 200 } }', /:1:27 BAD_TEST no earlier step .* `id`/],
    ['{ name: a, get: /, expect: { status: 200 }, capture: { id: body.id } }', /BAD_VALUE .*`json.MEMBER`/],
    ['{ name: a, get: /, expect: { route: hom } }', /UNKNOWN_ROUTE .*did you mean `home`/],
  ]) {
    it(`is refused as ${test}`, async () => {
      expect(await problemOf(`tests: [${test}]\nroutes: [{ get: /, name: home, respond: {} }]`)).to.match(
        expected,
      )
    })
  }
})
