import { randomUUID } from 'node:crypto'
import { expect } from 'chai'
import { startApp } from '../support/app.js'
import { serve } from '../support/cli.js'
import { scratchDatabase } from '../support/databases.js'
import { makeFolder, saveByRename } from '../support/files.js'
import { describeWithVariable } from '../support/needs.js'
import { proxyTo } from '../support/proxy.js'
import { until } from '../support/wait.js'
import { stopClock } from '../support/clock.js'

const limited = (options) =>
  `routes: [{ get: /, respond: { text: ok }, middleware: { throttle: ${JSON.stringify(options)} } }]`

async function statusesOf(asks) {
  const statuses = []
  for (const ask of asks) statuses.push((await ask()).status)
  return statuses
}

const withHeader = (app, name, values) =>
  statusesOf(values.map((value) => () => app.get('/', { headers: { [name]: value } })))

describe('throttle', () => {
  it('answers 429 with Retry-After until the period is over', async () => {
    const app = await startApp(limited({ limit: 1, per: '1s' }))
    const advance = stopClock()
    const answers = await Promise.all([app.get('/'), app.get('/')])
    const refused = answers.find(({ status }) => status === 429)
    expect([refused.headers['retry-after'], refused.json]).to.eql(['1', { error: 'Too many requests' }])
    advance(999)
    expect((await app.get('/')).status).to.equal(429)
    advance(1)
    expect((await app.get('/')).status).to.equal(200)
  })

  it('believes X-Forwarded-For only as far as the trusted hops', async () => {
    expect(await withHeader(await startApp(limited({ limit: 1 })), 'x-forwarded-for', ['a', 'b'])).to.eql([
      200, 429,
    ])
    const proxied = await startApp(limited({ limit: 1 }), { trustProxy: 1 })
    expect(await withHeader(proxied, 'x-forwarded-for', ['a', 'b', 'forged, a'])).to.eql([200, 200, 429])
  })

  it('counts by a header, and by address without it', async () => {
    const app = await startApp(limited({ limit: 1, by: 'header:X-Key' }))
    expect(await withHeader(app, 'x-key', ['a', 'b', 'a', '', ''])).to.eql([200, 200, 429, 200, 429])
  })

  it('has a budget for each declaration or key, which outlives every reload', async () => {
    const manifest = (limit) => `
      routes:
        - { get: /a, respond: {}, middleware: { throttle: { limit: 1, key: shared } } }
        - { get: /b, respond: {}, middleware: { throttle: { limit: 1, key: shared } } }
        - { get: /c, respond: {}, middleware: { throttle: { limit: ${limit} } } }
    `
    const app = await startApp(manifest(1))
    const visit = (...paths) => statusesOf(paths.map((path) => () => app.get(path)))
    expect(await visit('/a', '/b', '/c')).to.eql([204, 429, 204])
    await app.edit({ 'routes.yaml': manifest(2), 'handlers/new.ts': 'export const a = 1' })
    expect(await visit('/a', '/c', '/c')).to.eql([429, 204, 429])
  })
})

describeWithVariable('TEST_REDIS_URL', 'throttle with Redis', (REDIS_URL) => {
  it('keeps a period of less than a second', async () => {
    const app = await startApp(limited({ limit: 1, per: '300ms', key: randomUUID() }), { env: { REDIS_URL } })
    await until(async () => (await app.get('/')).status === 429)
    await until(async () => (await app.get('/')).status === 200)
    expect(app.logs).to.eql([])
  })

  for (const [how, cut] of Object.entries({
    refuses: (proxy) => proxy.refuse(),
    'falls silent': (proxy) => (proxy.mode = 'silent'),
  })) {
    it(`counts in the process, and says so once, while Redis ${how}`, async () => {
      const proxy = await proxyTo(REDIS_URL, 6379)
      const app = await startApp(limited({ limit: 2, key: randomUUID() }), { env: { REDIS_URL: proxy.url } })
      cut(proxy)
      expect(await statusesOf(Array(3).fill(() => app.get('/')))).to.eql([200, 200, 429])
      proxy.mode = 'open'
      await until(async () => (await app.get('/')).status === 200)
      expect(app.logs.map(({ event }) => event)).to.eql(['redis-down', 'redis-up'])
    })
  }

  describeWithVariable('TEST_POSTGRES_URL', 'and PostgreSQL, in two replicas', (postgres) => {
    it('share one limit and one database, and both pick up an edit', async () => {
      const manifest = (text) => `
        models: { note: { table: notes } }
        routes:
          - { get: /version, respond: { text: ${text} } }
          - { post: /, handler: notes.store, middleware: { throttle: { limit: 3, key: ${key} } } }
      `
      const key = randomUUID()
      const dir = makeFolder({
        'routes.yaml': manifest('one'),
        'handlers/notes.ts': 'export const store = ({ models }) => models.note.create({})',
        'migrations/1.ts': `export const up = (knex) => knex.schema.createTable('notes', (table) => table.increments())`,
      })
      const env = { REDIS_URL, DATABASE_URL: await scratchDatabase(postgres) }
      const [a, b] = await Promise.all([
        serve(dir, ['--migrate'], { env }),
        serve(dir, ['--migrate'], { env }),
      ])
      for (const [at, replica] of [a, b, a].entries())
        expect((await replica.post('/')).json).to.eql({ id: at + 1 })

      saveByRename(dir, 'routes.yaml', manifest('two'))
      for (const replica of [a, b]) {
        await until(async () => (await replica.get('/version')).text === 'two')
        expect((await replica.post('/')).status).to.equal(429)
      }
    })
  })
})
