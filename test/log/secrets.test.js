import { once } from 'node:events'
import { connect, createServer } from 'node:net'
import { expect } from 'chai'
import { problemOf, startApp } from '../support/app.js'
import { serve, waybill } from '../support/cli.js'
import { describeOnDatabases } from '../support/databases.js'
import { makeFolder, saveByRename, writeFiles } from '../support/files.js'
import { afterTest } from '../support/hooks.js'
import { until } from '../support/wait.js'

/** No file of the app has it, so wherever it shows, it came from the environment or from a row. */
const MARKER = 'zq7marker'
/** Too long to turn up by chance in a request's id, a port or a metric. */
const NUMBER = '739100000013'
const AS_A_NUMBER = new RegExp(`(?<![\\w.])${NUMBER}\\b`)

const MANIFEST = `
  globalMiddleware: [logger]
  models: { user: { table: users, hidden: [token] } }
  routes:
    - { get: "/fail/{how}", handler: fail.run }
    - { get: "/users/{user}", handler: fail.show }
    - { get: "/invite/{code}", respond: {}, params: { code: { pattern: "\${WORD}" } } }
    - { get: /bearer, respond: {}, middleware: { bearer: { tokens: "\${API_TOKEN}" } } }
    - { get: /jwt, respond: {}, middleware: { jwt: { secret: "\${API_TOKEN}", issuer: "\${WORD}", audience: "\${SHORT}" } } }
    - { get: /jwks, respond: {}, middleware: { jwt: { jwks: "\${JWKS}" } } }
    - { get: /own, respond: {}, middleware: { own: { word: "\${WORD}" } } }
    - { get: /slow, respond: {}, middleware: { throttle: { limit: 1, key: "\${WORD}" } } }
    - post: /rules
      respond: {}
      request:
        body:
          a: in:\${WORD},other
          b: in:\${LIST}
          c: contains:\${WORD}
          d: does_not_contain:\${SHORT}
          e: integer|min:\${NUMBER}
          f: size:\${NUMBER}
          g: required_if:d,\${SHORT}
          h: regex:\${WORD}
          i: array|between:\${NUMBER},999999999999
    - post: /schema
      respond: {}
      request:
        bodySchema:
          required: ["\${WORD}"]
          properties:
            a: { enum: ["\${WORD}"] }
            b: { const: { inner: "\${WORD}" } }
            e: { minimum: "\${NUMBER}" }
            f: { minLength: "\${NUMBER}" }
            h: { pattern: "\${WORD}" }
`

const FAILURES = `{
  duplicate: ({ models }, token) => models.user.create({ token }),
  duplicateUpdate: ({ models }, token) => models.user.update(2, { token }),
  duplicateInTransaction: ({ db }, token) => db.transaction((trx) => trx('users').insert({ token })),
  duplicateOfStored: ({ db }) => db.raw('insert into users (token) select token from users'),
  foreign: ({ models }, token) => models.user.update(2, { token: token + 2, boss_id: 99 }),
  notNull: ({ db }, token) => db('strict').insert({ token }),
  check: ({ models }, token) => models.user.update(2, { role: token }),
  notNumber: ({ db }, token) => db('users').insert({ id: token }),
  notMoment: ({ models }, token) => models.user.create({ at: token }),
  tooLong: ({ models }, token) => models.user.create({ token: token.repeat(50) }),
  notJson: ({ db }, token) => db.raw('select json_extract(?, ?), ?::json', [token, token, token]),
  castOfStored: ({ db }) => db.raw('update users set age = token'),
  syntax: ({ db }, token) => db.raw('selec ?, 1 from', [token]),
  inlined: ({ db }, token) => db.raw("select nothing from users where token = '" + token + "' and and"),
  noColumn: ({ models }, token) => models.user.query().where('nothing', token),
  wrapped: ({ models }, token) => models.user.create({ token }).catch((cause) => { throw new Error('no user: ' + cause.message, { cause }) }),
  timeout: ({ db, query }, token) => db.raw(query.slow + ' where ? is not null', [token + '']).timeout(1),
  message: () => { throw new Error('cannot reach ' + process.env.API_URL + '?key=' + encodeURIComponent(process.env.API_TOKEN)) },
  password: () => { throw new Error('wrong: ' + new URL(process.env.API_URL).password) },
  member: () => { throw Object.assign(new Error('refused'), { config: { headers: { authorization: process.env.API_TOKEN } } }) },
  cause: () => { throw new AggregateError([new Error(process.env.WORD)], 'all failed', { cause: new Error(process.env.API_TOKEN) }) },
  text: () => { throw process.env.API_TOKEN },
  row: async ({ models }) => { throw await models.user.find(1) },
  file: () => readFile(process.env.KEY_FILE),
  stream: async function* () { yield 'a'; throw new Error(process.env.WORD) },
  stray: () => { Promise.reject(new Error(process.env.WORD)); setTimeout(() => { throw new Error(process.env.API_TOKEN) }) },
}`

const FILES = {
  'routes.yaml': MANIFEST,
  'migrations/1.js': `
    export async function up(knex) {
      await knex.schema.createTable('users', (t) => {
        t.increments(); t.string('token').unique(); t.integer('age'); t.datetime('at'); t.enum('role', ['a'])
        t.integer('boss_id').unsigned().references('users.id')
      })
      await knex.schema.createTable('strict', (t) => { t.string('token'); t.string('needed').notNullable() })
      await knex('users').insert([{ token: 'row-' + process.env.WORD.slice(0, 9) }, { token: 'other' }])
    }
  `,
  'handlers/middleware/own.ts':
    'export const create = ({ word }) => () => { throw new Error(`not ${word}`) }',
  'handlers/fail.ts': `
    import { readFile } from 'node:fs/promises'
    const failures = ${FAILURES}
    export const show = ({ params }) => params.user
    export async function run(ctx) {
      if (ctx.params.how === 'list') return Object.keys(failures)
      const result = await failures[ctx.params.how](ctx, (await ctx.models.user.find(1)).token)
      return ctx.params.how === 'stream' ? result : undefined
    }
  `,
}

const withRoute = (route) => ({ 'routes.yaml': `${MANIFEST}    - ${route}\n` })
const BAD_EDITS = [
  withRoute(
    '{ post: /x, respond: {}, request: { body: { a: "integer|in:${LIST}", b: "max:${WORD}", c: "regex:(${WORD}", d: "${WORD}" } } }',
  ),
  withRoute(
    '{ post: /x, respond: {}, request: { body: { a: "unique:${WORD}", b: "exists:users,${WORD}", c: "required_with:${LIST}" } } }',
  ),
  withRoute(
    '{ post: /x, respond: {}, request: { bodySchema: { format: "${WORD}", pattern: "(${WORD}", $ref: "${API_URL}" } } }',
  ),
  withRoute(
    '{ get: "/x/{id}", respond: { status: "${WORD}" }, params: { id: { pattern: "(${API_TOKEN}" } }, bodyLimit: "${WORD}" }',
  ),
  withRoute(
    '{ get: /x, respond: {}, middleware: [{ cors: { origin: "${API_URL}" } }, { throttle: { limit: "${WORD}" } }, { jwt: { publicKey: "${API_TOKEN}" } }] }',
  ),
  withRoute('{ get: "/x/{*path}", static: "${WORD}" }'),
  { 'routes.yaml': MANIFEST, 'handlers/bootstrap.ts': 'throw new Error(process.env.API_TOKEN)' },
  {
    'handlers/bootstrap.ts':
      'export default () => { throw new Error(JSON.stringify(process.env.API_TOKEN)) }',
  },
  {
    'handlers/bootstrap.ts': `export default async ({ models }) => models.user.create({ token: (await models.user.find(1)).token })`,
  },
]

/** The near end of a connection: nothing listens on it, and no other test's server can be given it. */
async function refusingPort() {
  const host = '127.0.0.1'
  const server = createServer().listen(0, host)
  await once(server, 'listening')
  const socket = connect({ host, port: server.address().port, localAddress: host })
  afterTest(() => {
    socket.destroy()
    server.close()
  })
  await once(socket, 'connect')
  return socket.localPort
}

describeOnDatabases('a marker in every environment value and hidden column', (database, name) => {
  it('shows in no response, log line, admin answer or command output, whatever fails @soak', async () => {
    const closedPort = await refusingPort()
    const env = {
      DATABASE_URL: await database(),
      REDIS_URL: `redis://:${MARKER}@127.0.0.1:${closedPort}`,
      JWKS: `http://user:${MARKER}@127.0.0.1:${closedPort}/${MARKER}?key=${MARKER}`,
      API_URL: `https://user:${MARKER}-pw@127.0.0.1/${MARKER}`,
      API_TOKEN: `/${MARKER} "+=`,
      KEY_FILE: `/missing/${MARKER}`,
      APP_KEY: `${MARKER}-key`,
      WAYBILL_ADMIN_TOKEN: `${MARKER}-admin`,
      WORD: `${MARKER}word`,
      LIST: `${MARKER}a,${MARKER}b`,
      SHORT: MARKER.slice(0, 4),
      NUMBER,
    }
    const dir = makeFolder(FILES)
    const server = await serve(
      dir,
      ['--migrate', '--admin-port', '0', '--log-level', 'trace', '--settle', '0'],
      { env },
    )
    const seen = []
    const statusOf = async (asking) => {
      const { status, headers, text } = await asking.catch(() => ({ status: 'cut off' }))
      seen.push(JSON.stringify(headers), text)
      return status
    }
    const readAdmin = async () => {
      const headers = { authorization: `Bearer ${env.WAYBILL_ADMIN_TOKEN}` }
      for (const path of ['/status', '/activity.json', '/routes.json', '/openapi.json', '/metrics'])
        expect(await statusOf(server.admin.get(path, { headers }))).to.equal(200)
    }

    const slow = {
      PostgreSQL: "select pg_sleep(1) from (select 'a'::text) t",
      MySQL: 'select sleep(1) from dual',
      SQLite: 'select 1',
    }[name]
    const succeeded = []
    for (const how of (await server.get('/fail/list')).json) {
      const status = await statusOf(server.get(`/fail/${how}?slow=${encodeURIComponent(slow)}`))
      if (status < 400) succeeded.push(how)
    }
    // SQLite stores any value in any column, and answers before a timer can fire.
    expect(succeeded).to.eql(
      name === 'SQLite' ? ['notMoment', 'tooLong', 'castOfStored', 'timeout', 'stray'] : ['stray'],
    )

    const json = { a: 'x', b: 'x', c: 'x', d: env.SHORT, e: 1, f: 'x', h: 'x', i: [1] }
    const { errors } = (await server.post('/rules', { json })).json
    expect(errors).to.have.all.keys([...'abcdefghi'])
    const headers = { authorization: `Bearer ${btoa('{"alg":"RS256"}').replace(/=/g, '')}.e30.AA` }
    const statuses = [
      await statusOf(server.post('/rules', { json })),
      await statusOf(server.post('/schema', { json })),
      await statusOf(server.get(`/invite/${env.WORD}`)),
    ]
    for (const path of ['/invite/x', '/bearer', '/jwt', '/jwks', '/own', '/slow', '/slow'])
      statuses.push(await statusOf(server.get(path, { headers })))
    expect(statuses).to.eql([422, 422, 204, 400, 401, 401, 500, 500, 204, 429])
    if (name !== 'SQLite') expect(await statusOf(server.get('/users/1'))).to.equal(200)
    await until(() => server.events('stray-error').length === 2)

    for (const edit of BAD_EDITS) {
      const rejections = server.events('rejected').length
      for (const [file, text] of Object.entries(edit).reverse()) saveByRename(dir, file, text)
      await until(() => server.events('rejected').length > rejections)
      await readAdmin()
    }
    writeFiles(dir, {
      ...BAD_EDITS[0],
      'migrations/2.js': 'export const up = () => { throw new Error(process.env.API_TOKEN) }',
    })
    for (const command of [['check', '--database'], ['migrate']]) {
      const { code, output } = await waybill([...command, dir], { env })
      seen.push(output)
      expect(code).to.equal(1)
    }

    const lines = [...seen, server.stdout, server.stderr].join('\n').split('\n')
    expect(server.logs().filter(({ err }) => err)).to.have.length.above(20)
    expect(lines.filter((line) => line.includes(env.SHORT))).to.eql([])
    expect(seen.filter((text) => AS_A_NUMBER.test(text))).to.eql([])
  })
})

describe('what is kept out of the log', () => {
  it('is not shown line by line, as a key in a thrown object would be', async () => {
    const key = ['-----BEGIN KEY-----', 'zq7'.repeat(20), 'zq8'.repeat(20), '-----END KEY-----'].join('\n')
    const app = await startApp(
      {
        'routes.yaml': 'routes: [{ get: /, handler: a }]',
        'handlers/a.ts': 'export default ({ env }) => { throw { key: env.PRIVATE_KEY } }',
      },
      { env: { PRIVATE_KEY: key } },
    )
    await app.get('/')
    const { message, stack } = app.logs.find(({ level }) => level === 'error').err
    expect(message + stack)
      .to.include('${PRIVATE_KEY}')
      .and.not.include('zq')
  })

  it('leaves the statement, the stack and everyday words readable', async () => {
    const app = await startApp(
      {
        'routes.yaml': 'routes: [{ get: /checkout, handler: a.run, middleware: logger }]',
        'handlers/a.ts': `export const run = ({ db }) => db('nowhere').where('token', 'a value')`,
      },
      { env: { APP_NAME: 'checkout', NODE_ENV: 'production' } },
    )
    await app.get('/checkout')
    await until(() => app.events('request').length > 0)
    expect(app.logs.map(({ path }) => path)).to.eql(['/checkout', '/checkout'])
    expect(app.logs[0].err.stack).to.include(
      'select * from `nowhere` where `token` = ? - no such table: nowhere\n    at ',
    )
  })

  it("leaves a rule's own default in its message, and names a rule that its variable breaks", async () => {
    const routes = (rule) => `routes: [{ post: /, respond: {}, request: { body: { a: "${rule}" } } }]`
    const app = await startApp(routes('max:${MAX:-2}'))
    expect((await app.post('/', { json: { a: 'abc' } })).json.errors.a).to.eql([
      'The a field must be at most 2 characters.',
    ])
    expect(await problemOf(routes('integer|in:${IDS}'), { env: { IDS: '1,secret' } })).to.match(
      /BAD_RULE the rule `in:\$\{IDS\}` is wrong with the value that its variable has$/,
    )
  })
})

describe('the log, given unusual things', () => {
  it('shows no secret in them, and keeps the server running', async () => {
    const source = `
      export default ({ log, env: { API_TOKEN: secret } }) => {
        log.error({ err: new DOMException('dom ' + secret) }, 'one')
        log.info({ deep: { list: [secret] } }, 'two')
        log.child({ part: 'jobs', secret }).fatal('three ' + secret)
        log.error(new Error('four\\n    at ' + secret))
        log.warn({ inner: { get broken() { throw new Error(secret) } } }, 'five')
        Promise.reject({ why: secret })
      }
    `
    const dir = makeFolder({ 'routes.yaml': 'routes: [{ get: /, handler: a }]', 'handlers/a.ts': source })
    const server = await serve(dir, [], { env: { API_TOKEN: `${MARKER}-token`, HOST_KEY: '127.0.0.1' } })
    expect((await server.get('/')).status).to.equal(204)
    await until(() => server.events('stray-error')[0])
    expect(server.stdout).to.not.include(MARKER)
    const lines = server.logs().filter(({ requestId }) => requestId)
    expect(lines[0].err).to.include({ type: 'DOMException', message: 'dom ${API_TOKEN}' })
    expect(lines[2]).to.include({ part: 'jobs', level: 'fatal' })
    expect(server.logs().map(({ msg }) => msg)).to.include('five')
  })
})
