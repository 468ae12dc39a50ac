import { readdirSync, readFileSync } from 'node:fs'
import { join } from 'node:path'
import { Validator } from '@seriousme/openapi-schema-validator'
import { expect } from 'chai'
import { weakeningsOf } from '../compare/changes.js'
import { startApp } from '../support/app.js'
import { BIN, launch, listening, serve, waybill } from '../support/cli.js'
import { describeOnDatabases } from '../support/databases.js'
import { makeFolder, writeFiles } from '../support/files.js'
import { typeErrors } from '../support/tsc.js'
import { until } from '../support/wait.js'
import { bearer, browserOf, FILES } from './app.js'

async function newAppWithAuth() {
  const dir = join(makeFolder(), 'app')
  for (const command of ['new', 'make:auth'])
    expect(await waybill([command, dir])).to.include({ code: 0, stderr: '' })
  return dir
}
const ANN = { email: 'Ann@example.com', password: 'correct horse' }

describeOnDatabases('what make:auth writes', (database, name) => {
  it('passes its tests, and resets a password by a link that works once @soak', async () => {
    const [dir, DATABASE_URL] = [await newAppWithAuth(), await database()]
    const tested = await waybill(['test', dir, ...(name === 'SQLite' ? [] : ['--database', DATABASE_URL])])
    expect([tested.code, tested.stdout]).to.match(/^0,.*5 passed/s)

    const server = await listening(
      launch(process.execPath, [BIN, 'dev', dir, '--port', '0'], { env: { DATABASE_URL } }),
    )
    const ann = browserOf(server)
    await ann.post('/register', { json: ANN })
    const { token } = (await server.post('/tokens', { json: ANN })).json
    await server.post('/forgot-password', { json: ANN })
    const { path } = await until(() => server.logs().find(({ msg }) => msg.includes('reset link')))
    expect((await server.get(path)).text).to.include('<form method="post">')
    const resets = await Promise.all([1, 2].map(() => server.post(path, { form: 'password=battery+staple' })))
    expect([...resets.map(({ status }) => status).sort(), (await server.get(path)).status]).to.eql([
      200, 403, 403,
    ])
    expect([await ann.status(), (await server.get('/me', bearer(token))).status]).to.eql([401, 401])
    const logIn = async (password) => (await server.post('/login', { json: { ...ANN, password } })).status
    expect([await logIn(ANN.password), await logIn('battery staple')]).to.eql([422, 200])
  })
})

describe('make:auth', () => {
  it('writes routes that are throttled, tell nobody who has an account, and log no link under `serve` @soak', async () => {
    const server = await serve(await newAppWithAuth(), ['--migrate', '--log-level', 'trace'])
    await server.post('/register', { json: ANN })
    for (const path of ['/login', '/tokens', '/forgot-password']) {
      const [known, unknown] = await Promise.all(
        [ANN.email, 'nobody@example.com'].map((email) =>
          server.post(path, { json: { email, password: 'wrong' } }),
        ),
      )
      expect([known.status, known.text, Object.keys(known.headers)], path).to.eql([
        unknown.status,
        unknown.text,
        Object.keys(unknown.headers),
      ])
    }
    expect([
      (await server.get('/reset-password/1')).text,
      (await server.get('/reset-password/2')).text,
    ]).to.eql(Array(2).fill('{"message":"Invalid signature."}'))
    await server.post('/login')
    for (const path of ['/login', '/tokens', '/forgot-password', '/reset-password/1'])
      expect((await server.post(path)).status).to.equal(429)
    await until(() => server.stdout.includes('no reset link was sent'))
    expect(server.stdout).to.not.include('signature')
  })

  it('sends one reset link a minute, which is for its own account and address alone @soak', async () => {
    const dir = await newAppWithAuth()
    const rows = JSON.stringify(
      ['Jo@example.com', 'jo@example.com', 'last@example.com'].map((email) => ({ email, password: 'x' })),
    )
    writeFiles(dir, {
      'migrations/99999999999999_rows.ts': `export const up = (knex) => knex('users').insert(${rows})`,
      'handlers/_mail.ts': `export const sendResetLink = async (user, path, { log }) => log.info({ event: 'mail', path }, '')`,
      'manifests/move.yaml': `routes: [{ resource: /users, model: user, only: update, requests: { update: { body: { email: email } } } }]`,
    })
    const app = await startApp({}, { dir, migrate: true })
    for (const name of [...Array(5).fill('jo'), 'Jo', 'last']) {
      expect(
        (await app.post('/forgot-password', { json: { email: `${name}@example.com` } })).status,
      ).to.equal(202)
    }
    await until(() => app.events('mail').at(-1)?.path.includes('/3?'))
    const [jo, ...others] = app.events('mail').map(({ path }) => path)
    expect([jo, ...others].map((path) => /\d+/.exec(path)[0])).to.eql(['2', '1', '3'])

    expect((await app.get(jo)).status).to.equal(200)
    await app.patch('/users/2', { json: { email: 'moved@example.com' } })
    expect((await app.post(jo, { json: { password: 'taken over' } })).status).to.equal(403)
  })

  it('counts only the logins that fail, also when they come together @soak', async () => {
    const app = await startApp({}, { dir: await newAppWithAuth(), migrate: true })
    await app.post('/register', { json: ANN })
    const statusesOf = async (password) => {
      const paths = Array.from({ length: 14 }, (_, at) => (at % 2 ? '/login' : '/tokens'))
      const answers = await Promise.all(paths.map((path) => app.post(path, { json: { ...ANN, password } })))
      return answers.map(({ status }) => status).sort()
    }
    expect(new Set(await statusesOf(ANN.password))).to.eql(new Set([200, 201]))
    expect(await statusesOf('wrong')).to.eql([...Array(9).fill(422), ...Array(5).fill(429)])
    expect(new Set(await statusesOf(ANN.password))).to.eql(new Set([429]))
  })

  it('gives no token for a password that is reset while the token is made @soak', async () => {
    const dir = await newAppWithAuth()
    const reset = `create trigger reset before insert on waybill_tokens begin update users set password = 'other'; end`
    writeFiles(dir, {
      'migrations/99999999999999_reset.ts': `export const up = (knex) => knex.raw("${reset}")`,
    })
    const server = await serve(dir, ['--migrate'])
    expect((await server.post('/register', { json: ANN })).status).to.equal(201)
    expect((await server.post('/tokens', { json: ANN })).status).to.equal(422)
  })

  it('knows an address that was stored with capitals @soak', async () => {
    const dir = await newAppWithAuth()
    const row = `export const up = (knex) => knex('users').insert({ email: 'Ann@Example.com', password: 'x' })`
    writeFiles(dir, { 'migrations/99999999999999_row.ts': row })
    const server = await serve(dir, ['--migrate'])
    expect((await server.post('/register', { json: ANN })).status).to.equal(422)
    await server.post('/forgot-password', { json: ANN })
    await until(() => server.stdout.includes('no reset link was sent'))
  })

  it('writes handlers that compile, with a user that is typed, and not optional behind `auth` @soak', async () => {
    const dir = await newAppWithAuth()
    const mistakes = [
      `const a: Handler<'auth.me'> = ({ user }) => user.nope`,
      `const b: Handler<'home'> = ({ user }) => user.email`,
      `const c: Handler<'maybe'> = ({ user }) => user.email`,
      `const d: Handler = ({ signedRoute }) => signedRoute('hello')`,
      `const e: Handler = async ({ auth }) => (await auth.verify('a', 'b')).id`,
    ]
    writeFiles(dir, {
      'manifests/more.yaml':
        'routes: [{ get: /maybe, name: maybe, respond: {}, middleware: { auth: { optional: true } } }]',
      'wrong.ts': [`import type { Handler } from 'waybill'`, ...mistakes].join('\n'),
      'right.ts': `import type { Handler } from 'waybill'\nexport const a: Handler<'auth.me'> = ({ user, session }): [string, number] => [user.email, session.get('n', 0)]`,
    })
    for (const command of ['migrate', 'generate-types']) await waybill([command, dir])
    const { places, output } = await typeErrors(dir, { skipLibCheck: true, noUncheckedIndexedAccess: true })
    expect(places, output).to.eql(mistakes.map((_, at) => `wrong.ts:${at + 2}`))
  })

  it('leaves the types of an app with a session and a user of its own as they were @soak', async () => {
    const dir = makeFolder({
      'routes.yaml': 'routes: [{ get: /, name: home, respond: {} }]',
      'own.ts': `import type { Context } from 'waybill'\nexport const a = (ctx: Context & { session: string; user: Date; auth: number }) => { ctx.session = ''; ctx.user = new Date(); ctx.auth = 1 }`,
    })
    await waybill(['generate-types', dir])
    expect((await typeErrors(dir, { skipLibCheck: true })).output).to.equal('')
  })

  it('writes nothing where it would clash, and only the tables for an app that has its users @soak', async () => {
    const routes = { 'manifests/routes.yaml': 'routes: [{ get: /, respond: {} }]' }
    for (const [files, expected] of [
      [{ 'manifests/routes.yaml': 'routes: [{ post: /login, respond: {} }]' }, 'DUPLICATE_ROUTE'],
      [{ ...routes, 'handlers/middleware/auth.ts': '' }, "the app's own `auth`"],
      [{ ...routes, 'handlers/auth.js': '' }, 'already exists'],
      [{ 'routes.yaml': 'routes: []' }, 'move it into a folder'],
    ]) {
      const dir = makeFolder(files)
      const before = readdirSync(dir, { recursive: true })
      const { code, stderr } = await waybill(['make:auth', dir])
      expect([code, stderr.includes(expected), readdirSync(dir, { recursive: true })], stderr).to.eql([
        1,
        true,
        before,
      ])
    }
    const dir = makeFolder({ 'routes.yaml': 'auth: { model: a }\nmodels: { a: { table: a } }' })
    expect((await waybill(['make:auth', dir])).stdout.match(/^created/gm)).to.have.length(1)
    expect(readFileSync(join(dir, 'migrations', readdirSync(join(dir, 'migrations'))[0]), 'utf8'))
      .to.include('waybill_tokens')
      .and.not.include(`'users'`)
  })
})

describe('accounts in OpenAPI', () => {
  it('are security schemes, of which any one that `via` lists will do', async () => {
    const more =
      'routes: [{ get: /jwt, respond: {}, authorize: may.x, middleware: [{ jwt: { secret: s, optional: true } }, { auth: { via: [jwt, session] } }] }]'
    const description = JSON.parse(
      (await waybill(['openapi', makeFolder({ ...FILES, 'manifests/more.yaml': more })])).stdout,
    )
    expect(await new Validator().validate(description)).to.eql({ valid: true })
    const { paths, components } = description
    expect(components.securitySchemes).to.deep.include({
      session: { type: 'apiKey', in: 'cookie', name: 'waybill_session' },
      token: { type: 'http', scheme: 'bearer' },
    })
    const ways = (path) => paths[path].get.security?.map((it) => Object.keys(it).join())
    expect(['/open', '/me', '/maybe', '/jwt'].map(ways)).to.eql([
      [],
      ['session'],
      ['session', 'token', ''],
      ['jwt', 'session'],
    ])
    expect(
      [paths['/jwt'].get, paths['/me'].post].map(({ responses }) => Object.keys(responses).join()),
    ).to.eql(['204,401,403', '200,401,419'])
  })
})

describe('accounts in diff', () => {
  const TOP =
    'auth: { model: user }\nmodels: { user: { table: users }, admin: { table: admins, hidden: password } }\n'
  const route = (keys, path = '/{a}/{b}') => `${TOP}routes: [{ get: "${path}", handler: a.a, ${keys} }]`
  const may = (authorize, path) => route(`middleware: auth, authorize: ${authorize}`, path)
  const [ADMIN, STAFF, OWNER] = [
    '{ value: user.role, in: admin }',
    '{ value: user.role, in: [admin, editor] }',
    '{ value: params.a, sameAs: user.id }',
  ]

  for (const [before, after, expected] of [
    [may(ADMIN), route('middleware: auth'), 'lost `authorize: user.role in [admin]`'],
    [may(ADMIN), may(STAFF), 'in [admin]'],
    [may(ADMIN), may(`{ anyOf: [${ADMIN}, ${OWNER}] }`), 'in [admin]'],
    [may(`[a.b, ${OWNER}]`), may(`{ anyOf: [a.b, ${OWNER}] }`), '`authorize: a.b`'],
    [may(OWNER), may(OWNER, '/{b}/{a}'), 'params.a is user.id'],
    [may('{ value: state.s, has: a }'), may('{ value: state.s, has: b }'), 'has a'],
    [route('middleware: auth'), route('middleware: { auth: { optional: true } }'), 'need for a user'],
    [
      route('middleware: auth'),
      route('middleware: { auth: { via: [session, token] } }'),
      'now takes a token',
    ],
    [route('middleware: signed'), route('middleware: { signed: { ignore: a } }'), 'ignores another'],
    [route('middleware: jwt'), route('middleware: { jwt: { clockTolerance: 1m } }'), 'older tokens'],
    [
      route('middleware: auth'),
      route('middleware: auth')
        .replace('model: user', 'model: admin')
        .replace('users }', 'users, hidden: password }'),
      'table: users → admins',
    ],
    [
      route('middleware: auth'),
      `session: { lifetime: 3h }\n${route('middleware: auth')}`,
      'lifetime: 2h → 3h',
    ],
    [TOP, TOP.replace('auth: { model: user }', ''), 'no longer hides `password`'],
  ]) {
    it(`are weakened: ${expected}`, async () => {
      const weakenings = await weakeningsOf(before, after)
      expect(weakenings).to.have.length(1)
      expect(weakenings[0]).to.include(expected)
    })
  }

  for (const [why, before, after] of [
    ['fewer values', may(STAFF), may(ADMIN)],
    ['fewer choices', may(`{ anyOf: [${ADMIN}, ${OWNER}] }`), may(`[${OWNER}, a.b]`)],
    [
      'the sides swapped, and the parameter renamed',
      may(OWNER),
      may('{ value: user.id, sameAs: params.x }', '/{x}/{b}'),
    ],
    ['a move from the request to the route', route('request: { authorize: a.b }'), route('authorize: a.b')],
    [
      'fewer ways',
      route('middleware: { auth: { via: [token, session], optional: true } }'),
      route('middleware: auth'),
    ],
  ]) {
    it(`are not weakened by ${why}`, async () => expect(await weakeningsOf(before, after)).to.eql([]))
  }
})
