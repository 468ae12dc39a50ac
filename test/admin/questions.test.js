import { expect } from 'chai'
import { Series, SLOTS } from '#server/admin/series.js'
import { waybill } from '../support/cli.js'
import { makeFolder, saveByRename } from '../support/files.js'
import { until } from '../support/wait.js'
import { GUARD, MANIFEST, serveWithAdmin } from './app.js'

const routes = (...lines) => `routes:\n${lines.map((line) => `  - { ${line} }\n`).join('')}`
const idsOf = (list) => list.routes.map(({ id }) => id)
const PASS = 'export default (ctx, next) => next()'

async function edit(server, manifest) {
  const reloads = async () => (await server.read('releases')).reloads.length
  const before = await reloads()
  saveByRename(server.dir, 'routes.yaml', manifest)
  await until(async () => (await reloads()) > before)
}

describe("the admin page's questions", () => {
  it('group, search and page the routes @soak', async () => {
    const many = Array.from({ length: 120 }, (_, at) => `get: /api/v1/items/n${at}, respond: {}`)
    const users = ['get: /api/v1/users', 'get: "/api/v1/users/{id}"', 'put: "/api/v1/users/{id}"']
    const others = ['get: /about', 'get: /about, host: shop.test']
    const manifest = routes(...[...users, ...others].map((it) => `${it}, respond: {}`), ...many)
    const { read, ask } = await serveWithAdmin(`${manifest}fallback: { respond: { status: 404 } }`)

    const [first, last] = [await read('routes'), await read('routes', { page: 9 })]
    expect([first.routes.length, last.routes.length, last.page, last.total]).to.eql([100, 26, 2, 126])
    expect(first.routes.slice(2, 6).map(({ group }) => `${group.name} ${group.size}`)).to.eql([
      '/api/v1/users 3',
      '/ 1',
      'shop.test/ 1',
      '/api/v1/items 120',
    ])
    expect((await read('route', { id: idsOf(last).at(-1) })).target).to.equal('respond 404')
    const found = await read('routes', { q: ' USERS put', by: 'file' })
    expect([idsOf(found), found.routes[0].group.name]).to.eql([['PUT /api/v1/users/{id}'], 'routes.yaml'])

    const mistakes = [
      ['/page/routes', { by: 'constructor' }, 400, '`by` must be'],
      ['/page/routes', { page: '-1' }, 400, '`page` must be'],
      ['/page/route', {}, 400, 'needs `id`'],
      ['/page/route', { id: 'GET /gone' }, 404, 'no such route'],
      ['/page/match', { method: '/about', url: '/' }, 400, '`method` must be'],
      ['/page/diff', { from: 'ffff0000', to: 'ffff0000' }, 404, 'No kept release'],
    ]
    for (const [path, query, status, cause] of mistakes) {
      const answer = await ask(path, query)
      expect([answer.status, answer.json.error.includes(cause)], answer.text).to.eql([status, true])
    }
  })

  it('call a route open or guarded only where the manifest settles that @soak', async () => {
    const bearer = '{ bearer: { tokens: a } }'
    const jwt = (optional) => `{ jwt: { secret: "\${KEY}", optional: ${optional} } }`
    const ofUser = '{ value: user.role, in: admin }'
    const cases = [
      ['open', 'middleware: [{ throttle: { limit: 1 } }, csrf]'],
      ['open', `middleware: [${jwt(true)}]`],
      ['guarded', 'middleware: signed'],
      ['guarded', `middleware: [${bearer}, mine]`],
      ['guarded', `authorize: ${ofUser}`],
      ['unknown', 'middleware: mine'],
      ['unknown', `middleware: [mine, ${bearer}]`],
      ['unknown', `middleware: mine, authorize: ${ofUser}`],
      ['unknown', `authorize: { anyOf: [rules.may, ${ofUser}] }`],
      ['unknown', `middleware: [${jwt('"${LAX:-false}"')}]`],
    ]
    const lines = cases.map(([, keys], at) => `get: /${at}, respond: {}, ${keys}`)
    const { read, dir } = await serveWithAdmin(
      {
        'routes.yaml': routes(...lines, 'get: /shut, respond: { status: 403 }'),
        'handlers/middleware/mine.js': PASS,
        'handlers/rules.js': 'export const may = () => true',
      },
      { env: { KEY: 'k'.repeat(40) } },
    )
    const levels = async () => (await read('routes')).routes.map(({ access }) => access.level)
    expect(await levels()).to.eql([...cases.map(([level]) => level), 'closed'])
    expect((await read('route', { id: 'GET /8' })).access.conditions).to.eql([
      "The app's function `rules.may` agrees, or `user.role` is `admin`.",
    ])

    saveByRename(dir, 'handlers/bootstrap.js', 'export default (app) => { app.koa.use((_, next) => next()) }')
    await until(async () => (await levels()).every((level) => level === 'unknown'))
  })

  it("count each route's traffic, over workers and across releases @soak", async () => {
    const manifest = routes(
      'any: /a, respond: { status: 500 }',
      'get: /a, respond: {}',
      'get: /a, host: shop.test, respond: { status: 403 }',
    )
    const server = await serveWithAdmin(manifest, { args: ['--workers', '2'] })
    await Promise.all([server.get('/a'), server.head('/a'), server.post('/a'), server.get('/nowhere')])
    await server.get('/a', { headers: { host: 'shop.test' } })
    await until(async () => (await server.read('routes')).chart.total.requests === 5)
    await edit(server, `${manifest}  - { get: /new, respond: {} }\n`)

    const { routes: rows, chart, unmatched } = await server.read('routes', { by: 'errors' })
    expect(rows.map(({ id, traffic: it }) => [id, it.requests, it.clientErrors, it.serverErrors])).to.eql([
      ['ANY /a', 1, 0, 1],
      ['GET shop.test/a', 1, 1, 0],
      ['GET /a', 2, 0, 0],
      ['GET /new', 0, 0, 0],
    ])
    expect(unmatched.requests).to.equal(1)
    const { releases } = await server.read('releases')
    expect(chart.marks.map(({ hash }) => hash)).to.eql(releases.map(({ hash }) => hash).reverse())
    expect((await server.read('route', { id: 'GET /a' })).chart.total.requests).to.equal(2)
  })

  it('forget traffic that has left the window, also if the clock is set back', () => {
    const series = new Series()
    series.add(1000, 200, 2)
    series.add(1001, 500, 6)
    expect(series.tally(1001)).to.include({ requests: 2, serverErrors: 1, meanMs: 4, slowestMs: 6 })
    expect([series.tally(1000 + SLOTS).requests, series.tally(1001 + SLOTS).requests]).to.eql([1, 0])
    series.add(1000 + SLOTS, 404, 1)
    const slots = series.tallies(1000 + SLOTS)
    expect([slots[0].serverErrors, slots.at(-1).requests, slots.at(-1).slowestMs]).to.eql([1, 1, 1])
    series.add(999 + SLOTS, 200, 1)
    expect(series.tally(999 + SLOTS)).to.include({ requests: 2, clientErrors: 0 })
  })

  it('match a request as the command does, and run no handler @soak', async () => {
    const env = { SHOP: 'shop.internal' }
    const server = await serveWithAdmin(
      {
        'routes.yaml': routes('post: "/n/{id}", host: "${SHOP}", handler: n.add', 'get: /n, handler: n.read'),
        'handlers/n.js':
          'let n = 0\nexport const add = () => ({ n: ++n })\nexport const read = () => ({ n })',
      },
      { env },
    )
    const match = (method, url) => server.read('match', { method, url })
    const url = 'https://shop.internal:8443/n/7?a=b'
    const [hit, printed] = await Promise.all([
      match('post', url),
      waybill(['match', 'post', url, server.dir, '--json'], { env }),
    ])
    expect(hit).to.deep.include({ ...JSON.parse(printed.stdout), host: '${SHOP}', params: { id: '7' } })
    expect((await match('POST', '/n/7')).reason).to.equal('no route has this path, so the answer is 404')
    expect(await match('PUT', '/n')).to.deep.include({ status: 405, allowed: ['GET', 'HEAD', 'OPTIONS'] })
    expect((await match('GET', '/%zz')).status).to.equal(400)
    expect((await server.get('/n')).json).to.eql({ n: 0 })
  })

  it('tell which policy or gate blocks an edit, and how two releases differ @soak', async () => {
    const server = await serveWithAdmin(MANIFEST)
    const states = async () => {
      const { policies, gates } = await server.read('guards')
      return [policies[0].state, gates[0].state]
    }
    expect(await states()).to.eql(['holds', 'passed'])
    await edit(server, MANIFEST.replace(/ +request:.*\n/, ''))
    expect(await states()).to.eql(['blocking', 'passed'])
    await edit(server, MANIFEST.replace('{ text: ok }', '{ status: 500 }'))
    expect(await states()).to.eql(['holds', 'blocking'])

    await edit(
      server,
      MANIFEST.replace(GUARD, '').replace('routes:', 'routes:\n  - { get: /new, respond: {} }'),
    )
    const [to, from] = (await server.read('releases')).releases.map(({ hash }) => hash)
    const kindsOf = async (query) => (await server.read('diff', query)).map(({ kind }) => kind)
    expect(await kindsOf({ from, to })).to.eql(['weakened', 'added', 'changed'])
    expect(await kindsOf({ from: to, to: from })).to.eql(['removed', 'changed'])
  })

  it('list the policies from outside the app, as they change', async () => {
    const policy = (name) => `policies: { ${name}: { under: /orders, middleware: bearer } }`
    const outside = makeFolder({ 'rules.yaml': policy('first') })
    const { read } = await serveWithAdmin(MANIFEST, { args: ['--policies', `${outside}/rules.yaml`] })
    const listed = async () => (await read('guards')).policies.map((it) => `${it.name} ${it.routes}`)
    expect(await listed()).to.eql(['orders-are-validated 1', 'first 1'])
    saveByRename(outside, 'rules.yaml', policy('second'))
    await until(async () => (await listed())[1] === 'second 1')
    expect((await read('route', { id: 'POST /orders' })).policies).to.include('second')
  })

  it('tell of a gate that failed at a start', async () => {
    const { read } = await serveWithAdmin(MANIFEST.replace('{ text: ok }', '{ status: 500 }'))
    const [gate] = (await read('guards')).gates
    expect([gate.state, gate.problems[0].includes('expected 200, got 500')]).to.eql(['failed', true])
  })

  it('hold no value of a variable, secret option or credential @soak', async () => {
    const options = 'passphrase: zq7a, store: "redis://:zq7b@cache/0?key=zq7c", credentials: { id: zq7d }'
    const manifest = routes(
      `get: /a, respond: {}, middleware: [{ mine: { ${options}, size: 3 } }, { apiToken: zq7j }]`,
      'get: /b, host: "${SHOP}", proxy: { to: "http://ann:zq7e@127.0.0.1:1", headers: { X-Key: zq7f } }',
      'get: /c, respond: {}, middleware: [{ bearer: { tokens: [zq7g, "${TOKEN}", "${OTHER:-zq7h}"] } }]',
    )
    const server = await serveWithAdmin(
      {
        'routes.yaml': manifest,
        'handlers/middleware/mine.js': `export const create = () => (_, next) => next()`,
        'handlers/middleware/apiToken.js': `export { create } from './mine.js'`,
      },
      { env: { SHOP: 'zq7.test', TOKEN: 'zq7i' } },
    )
    await edit(server, manifest.replaceAll('zq7', 'zq77').replace('size: 3', 'size: 4'))
    await edit(server, manifest.replaceAll('get:', 'nmae: x, get:'))

    const [to, from] = (await server.read('releases')).releases.map(({ hash }) => hash)
    const answers = await Promise.all([
      ...['/status', '/activity.json', '/routes.json'].map((path) => server.ask(path)),
      ...['status', 'routes', 'guards', 'releases'].map((question) => server.ask(`/page/${question}`)),
      ...idsOf(await server.read('routes')).map((id) => server.ask('/page/route', { id })),
      server.ask('/page/match', { method: 'GET', url: 'http://zq7.test/b' }),
      server.ask('/page/diff', { from, to }),
    ])
    expect(new Set(answers.map(({ status }) => status))).to.eql(new Set([200]))
    const shown = answers.map(({ text }) => text).join()
    expect(shown.match(/.{0,40}zq7./g)).to.equal(null)
    expect(shown).to.include('["size","4"]').and.include('nmae: x, get: /c').and.include('${TOKEN}')
  })
})
