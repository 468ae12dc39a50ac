import { expect } from 'chai'
import { openSocket, startUpstream } from '../proxy/upstream.js'
import { startApp } from '../support/app.js'
import { serve } from '../support/cli.js'
import { describeOnDatabases } from '../support/databases.js'
import { makeFolder } from '../support/files.js'
import { proxyTo } from '../support/proxy.js'
import { openStream } from '../support/streams.js'
import { until } from '../support/wait.js'
import { bearer, browserOf, FILES, run, startAccounts } from './app.js'

const EITHER = '{ auth: { via: [session, token] } }'
const tokenFor = async (app, name) =>
  bearer(await browserOf(app).run('/run', `({ auth }) => auth.createToken('${name}')`))

/** A session and a token of a user. `statuses` says whether each still holds. */
async function loginsOf(app, name) {
  const [browser, token] = [browserOf(app), await tokenFor(app, name)]
  await browser.run('/run', `({ auth }) => auth.login('${name}')`)
  const statuses = async () => [await browser.status(), (await app.get('/either', token)).status]
  return { browser, token, statuses }
}

describeOnDatabases('the logins of a user', (database) => {
  const start = async (passwordRules = 'string') =>
    startAccounts(
      {
        'migrations/3_trash.ts': `export const up = (knex) => knex.schema.alterTable('people', (t) => t.datetime('deleted_at'))`,
        'manifests/app.yaml': FILES['manifests/app.yaml']
          .replace('key: handle,', 'key: handle, softDeletes: true,')
          .replace('post: { table: posts }', 'profile: { table: people, key: login }'),
        'manifests/people.yaml': `routes: [{ resource: /people, model: person, only: [update, destroy], middleware: ${EITHER},
          requests: { update: { body: { hash: ${passwordRules}, role: string, handle: string } } } }]`,
      },
      { env: { DATABASE_URL: await database() } },
    )

  it('end when a resource changes the password, all but the one that changed it', async () => {
    const app = await start()
    const [here, elsewhere, bob] = [
      await loginsOf(app, 'ann'),
      await loginsOf(app, 'ann'),
      await loginsOf(app, 'bob'),
    ]
    await here.browser.put('/people/ann', { json: { role: 'boss', handle: 'ann' } })
    expect(await elsewhere.statuses()).to.eql([200, 200])
    await here.browser.put('/people/ann', { json: { hash: 'battery staple' } })
    expect([await here.statuses(), await elsewhere.statuses(), await bob.statuses()]).to.eql([
      [200, 401],
      [401, 401],
      [200, 200],
    ])
    await app.put('/people/bob', { json: { hash: 'battery staple' }, ...bob.token })
    expect(await bob.statuses()).to.eql([401, 200])
  })

  it('end for good with the user, however a model removes the row', async () => {
    const app = await start()
    const bob = await loginsOf(app, 'bob')
    for (const remove of [
      ({ models }) => models.person.delete('ann'),
      ({ models }) => models.person.forceDelete('ann'),
      ({ models }) => models.person.query().whereNot({ handle: 'bob' }).del(),
      ({ models }) => models.person.update('ann', { deleted_at: new Date() }),
      ({ models }) => models.person.update('ann', { handle: 'anna' }),
      ({ models }) => models.profile.delete('ann@example.com'),
      ({ models, db }) => db.transaction((it) => models.person.using(it).delete('ann')),
      ({ models, db }) =>
        db.transaction((outer) =>
          outer.transaction((it) => models.person.query().transacting(it).where({ handle: 'ann' }).delete()),
        ),
    ]) {
      const ann = await loginsOf(app, 'ann')
      await run(app, remove)
      // After a transaction they end as the request does.
      await until(
        async () =>
          (await run(app, ({ db }) => db('waybill_tokens').where({ user_key: 'ann' }))).length === 0,
        10_000,
      )
      await run(app, async ({ db }) => {
        await db('people').whereNot({ handle: 'bob' }).delete()
        await db('people').insert({ handle: 'ann', login: 'ann@example.com' })
      })
      expect(await ann.statuses(), String(remove)).to.eql([401, 401])
    }
    expect(await bob.statuses()).to.eql([200, 200])
  })

  it('stay when the delete is rolled back', async () => {
    const app = await start()
    const ann = await loginsOf(app, 'ann')
    for (const undone of [
      ({ models, db }) =>
        db
          .transaction((it) =>
            models.person
              .using(it)
              .delete('ann')
              .then(() => Promise.reject(new Error())),
          )
          .catch(() => {}),
      ({ models, db }) =>
        db.transaction((it) =>
          models.person
            .using(it)
            .delete('ann')
            .then(() => it.rollback()),
        ),
      ({ models, db }) =>
        db.transaction(async (outer) => {
          const inner = await outer.transaction()
          await models.person.using(inner).delete('ann')
          await inner.rollback()
        }),
    ]) {
      await run(app, undone)
      // Logins end in the order of their transactions, so a later one shows that this one has been dealt with.
      const bob = await loginsOf(app, 'bob')
      await run(app, ({ models, db }) =>
        db.transaction(async (it) => {
          await models.person.using(it).forceDelete('bob')
          await it('people').insert({ handle: 'bob', login: 'bob@example.com' })
        }),
      )
      await until(async () => String(await bob.statuses()) === '401,401', 10_000)
      expect(await ann.statuses(), String(undone)).to.eql([200, 200])
    }
  })

  it("stay for a new user who takes an old one's key in the same transaction", async () => {
    const app = await start()
    const [old, browser] = [await loginsOf(app, 'ann'), browserOf(app)]
    await browser.run('/run', async ({ models, db, auth }) => {
      const user = await db.transaction(async (it) => {
        await models.person.using(it).forceDelete('ann')
        return models.person.using(it).create({ handle: 'ann', login: 'ann@example.com' })
      })
      await auth.login(user)
    })
    expect([await old.statuses(), await browser.status()]).to.eql([[401, 401], 200])
  })

  it('stay, as the password does, when a form sends that blank', async () => {
    const app = await start('present|string')
    const [here, elsewhere] = [await loginsOf(app, 'ann'), await loginsOf(app, 'ann')]
    const hashes = () => run(app, ({ db }) => db('people').orderBy('handle').pluck('hash'))
    const before = await hashes()
    expect((await here.browser.put('/people/ann', { json: { hash: '' } })).status).to.equal(200)
    expect([await hashes(), await elsewhere.statuses()]).to.eql([before, [200, 200]])
  })

  it('do not pass to a row that is created or restored under the key of one that raw SQL removed', async () => {
    const app = await start()
    const [ann, bob] = [await loginsOf(app, 'ann'), await loginsOf(app, 'bob')]
    await run(app, async ({ models, db }) => {
      await db('people').where({ handle: 'ann' }).delete()
      await db('people').update({ deleted_at: '2024-01-01 00:00:00' })
      await db.transaction((it) => models.person.using(it).create({ handle: 'ann' }))
      await models.person.restore('bob')
    })
    expect([await ann.statuses(), await bob.statuses()]).to.eql([
      [401, 401],
      [401, 401],
    ])
  })
})

describe('a user whose id SQLite gives out again', () => {
  it("is not the new user by the old one's cookie", async () => {
    const app = await startAccounts({
      'migrations/3_users.ts': `export const up = (knex) => knex.raw('create table users (id integer primary key, name text)')`,
      'manifests/app.yaml': `
        auth: { model: user, password: null }
        models: { user: { table: users } }
        routes:
          - { post: /run, handler: a.run }
          - { get: /me, handler: a.me, middleware: auth }
          - { resource: /users, model: user, only: destroy, middleware: auth }
      `,
    })
    const old = browserOf(app)
    await old.run('/run', async ({ auth, models }) => auth.login(await models.user.create({ name: 'old' })))
    expect((await old.delete('/users/1')).status).to.equal(204)
    expect(await run(app, ({ db }) => db('users').insert({ name: 'new' }))).to.eql([1])
    expect(await old.status()).to.equal(401)
  })
})

const STREAMING = {
  ...FILES,
  'manifests/streams.yaml': `
    routes:
      - group: /
        middleware: ${EITHER}
        routes:
          - { any: /events, handler: streams.events }
          - { get: /piped, handler: streams.piped }
          - { get: /raw, handler: streams.raw }
          - { get: /download, handler: streams.download }
          - { get: /proxied, proxy: '\${UP}' }
  `,
  'handlers/streams.ts': `
    import { PassThrough } from 'node:stream'
    import { sse } from 'waybill'
    const endless = (ctx, type) => { ctx.type = type; ctx.body = new PassThrough(); ctx.body.write(':\\n\\n') }
    export const events = () => sse(async function* () { yield 'hello'; await new Promise(() => {}) })
    export const piped = (ctx) => endless(ctx, 'text/event-stream')
    export const download = (ctx) => endless(ctx, 'text/csv')
    export const raw = ({ res }) => new Promise((resolve) => res.on('close', resolve).writeHead(200, { 'Content-Type': 'text/event-stream' }).write(':'))
  `,
}
const startEventsUpstream = () =>
  startUpstream((req, res) => res.writeHead(200, { 'Content-Type': 'text/event-stream' }).write(':\n\n'))

describeOnDatabases('streams and sockets behind `auth`', (database, name) => {
  it('end after a logout on another server, on every worker, and those of other logins go on @long', async () => {
    const [dir, env] = [
      makeFolder(STREAMING),
      { DATABASE_URL: await database(), UP: (await startEventsUpstream()).url },
    ]
    const other = await startApp({}, { dir, env, migrate: true })
    const { url } = await serve(dir, ['--workers', '2'], { env })
    const [ann, bob] = [await loginsOf(other, 'ann'), await loginsOf(other, 'bob')]
    const open = async (options) => [
      ...(await Promise.all(
        ['/events', '/piped', '/raw', '/proxied'].map((path) => openStream(url + path, options)),
      )),
      await openStream(`${url}/events`, { ...options, method: 'POST' }),
      await openSocket(`${url}/proxied`, options),
    ]
    const bySession = { headers: { cookie: ann.browser.cookie } }
    const ending = [...(await open(bySession)), ...(await open(bob.token))]
    const staying = [...(await open(ann.token)), await openStream(`${url}/download`, bySession)]

    await ann.browser.run('/as-user', ({ auth }) => auth.logout())
    await browserOf(other).run('/as-user', ({ auth }) => auth.logout(), bob.token)
    await until(() => ending.every(({ outcome, closedWith }) => outcome ?? closedWith), 5000)
    expect([ending[0].outcome, ending[5].closedWith]).to.eql(['ended', 1001])
    expect(staying.filter(({ outcome, closedWith }) => outcome ?? closedWith)).to.eql([])
  })

  if (name === 'PostgreSQL') {
    it('end when the database stays away @long', async () => {
      const proxy = await proxyTo(await database(), 5432)
      const app = await startApp(STREAMING, {
        migrate: true,
        env: { DATABASE_URL: proxy.url, UP: 'http://127.0.0.1:1' },
      })
      const stream = await openStream(`${app.url}/events`, await tokenFor(app, 'ann'))
      proxy.refuse()
      expect(await stream.closing()).to.equal('ended')
    })
  }
})
