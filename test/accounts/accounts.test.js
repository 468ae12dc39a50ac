import { createHash } from 'node:crypto'
import { expect } from 'chai'
import { SignJWT } from 'jose'
import { serve } from '../support/cli.js'
import { describeOnDatabases } from '../support/databases.js'
import { makeFolder } from '../support/files.js'
import { until } from '../support/wait.js'
import { bearer, browserOf, FILES, PASSWORD, run, startAccounts } from './app.js'

/** The hash that Laravel's user factory ships with, of "password". */
const LARAVEL_HASH = '$2y$10$92IXUNpkjO0rOQ5byMi.Ye4oKoEa3Ro9llC/.og/at2.uheWG/igi'
const sessions = (app) => run(app, ({ db }) => db('waybill_sessions'))

describeOnDatabases('accounts', (database) => {
  const start = async (more, options) =>
    startAccounts(more, { ...options, env: { DATABASE_URL: await database() } })

  it('log in and out, with a cookie that is stored only as its hash', async () => {
    const app = await start()
    const ann = browserOf(app)
    expect((await ann.get('/me')).json).to.eql({ message: 'Unauthenticated.' })
    await ann.run('/session', ({ session }) => session.get('nothing'))
    expect([ann.cookie, await sessions(app)]).to.eql([undefined, []])

    const { json, headers } = await ann.logIn()
    expect(json).to.eql({
      handle: 'ann',
      login: 'ann@example.com',
      role: 'admin',
      active: true,
      tags: ['a', 7],
    })
    expect(headers['set-cookie'])
      .to.have.length(1)
      .and.match(/^waybill_session=[\w-]{43}; path=\/; expires=[^;]+; samesite=lax; httponly$/)
    const id = createHash('sha256').update(ann.cookie.split('=')[1]).digest('hex')
    expect((await sessions(app)).map((row) => [row.id, row.user_key])).to.eql([[id, 'ann']])
    expect([(await ann.get('/me')).json.user.handle, (await ann.logIn()).status]).to.eql(['ann', 403])

    const copy = browserOf(app, ann.cookie)
    await ann.run('/as-user', ({ auth }) => auth.logout())
    expect([ann.cookie, await copy.status(), await sessions(app)]).to.eql([undefined, 401, []])
  })

  it('refuse a wrong password, an unknown user, and whatever is no text', async () => {
    const app = await start()
    const attempt = async (login, password) =>
      (await app.post('/login', { json: { login, password } })).status
    const wrong = [
      ['ann@example.com', 'wrong'],
      ['nobody', PASSWORD],
      [{ a: 1 }, PASSWORD],
      [['ann@example.com'], PASSWORD],
      [0, PASSWORD],
      ['a\0', PASSWORD],
      ['%', PASSWORD],
      ['ann@example.com', { a: 1 }],
      [],
      ['ann@example.com', ''],
    ]
    for (const [login, password] of wrong)
      expect(await attempt(login, password), JSON.stringify(login)).to.equal(401)
    expect(await attempt('Ann@Example.com', PASSWORD)).to.equal(200)
  })

  it('give a new id at login, keep the values, and never adopt an id of the client', async () => {
    const app = await start()
    const made = `waybill_session=${'a'.repeat(43)}`
    const ann = browserOf(app, made)
    await ann.run('/session', ({ session }) => session.put('cart', 1))
    const before = ann.cookie
    await ann.logIn()
    expect(new Set([made, before, ann.cookie]).size).to.equal(3)
    expect([await browserOf(app, made).status(), await browserOf(app, before).status()]).to.eql([401, 401])
    expect(await ann.run('/session', ({ session }) => session.get('cart'))).to.equal(1)

    await ann.run('/session', ({ auth }) => auth.login('bob'))
    expect(await ann.run('/as-user', ({ session, user }) => [user.handle, session.has('cart')])).to.eql([
      'bob',
      false,
    ])
  })

  it('keep, flash, forget, regenerate and destroy values of any text', async () => {
    const app = await start()
    const ann = browserOf(app)
    await ann.run('/session', ({ session }) => {
      session.put('__proto__', { text: '😀\0"\\ü', big: 9007199254740993n })
      session.put('gone', 1)
      session.flash('notice', 'Saved')
      throw new Error('even so')
    })
    const read = ({ session }) => [
      session.get('__proto__')?.text,
      String(session.get('__proto__')?.big),
      session.get('notice', 'none'),
      session.has('gone'),
      session.forget('gone'),
    ]
    expect(await ann.run('/session', read)).to.eql(['😀\0"\\ü', '9007199254740993', 'Saved', true, null])
    const old = browserOf(app, ann.cookie)
    await ann.run('/session', ({ session }) => session.regenerate())
    expect(await ann.run('/session', read)).to.eql(['😀\0"\\ü', '9007199254740993', 'none', false, null])
    expect((await old.run('/session', read))[0]).to.equal(null)
    await ann.run('/session', ({ session }) => [session.destroy(), session.put('fresh', 1)])
    expect(
      await ann.run('/session', ({ session }) => [session.has('__proto__'), session.get('fresh')]),
    ).to.eql([false, 1])
    expect(await sessions(app)).to.have.length(1)
  })

  it('keep the changes of requests that run side by side', async () => {
    const ann = browserOf(await start())
    await ann.logIn()
    const keys = Array.from({ length: 12 }, (_, at) => `k${at}`)
    await Promise.all(
      keys.map((key) =>
        ann.run(
          '/session',
          `async ({ session, db }) => { await db.raw('select 1'); session.put('${key}', 1) }`,
        ),
      ),
    )
    expect(
      await ann.run('/session', `({ session }) => ${JSON.stringify(keys)}.filter((key) => session.has(key))`),
    ).to.eql(keys)
  })

  for (const afterwards of [`session.put('late', 1)`, `session.regenerate()`]) {
    it(`stay logged out when a slow request ends with ${afterwards}`, async () => {
      const app = await start()
      const ann = browserOf(app)
      await ann.logIn()
      const slow = browserOf(app, ann.cookie)
      const running = slow.run(
        '/as-user',
        `async ({ session }, _, gates) => { await new Promise((go) => gates.set('slow', go)); ${afterwards} }`,
      )
      await until(() => run(app, (_ctx, _waybill, gates) => gates.has('slow')))
      await ann.run('/as-user', ({ auth }) => auth.logout())
      await run(app, (_ctx, _waybill, gates) => gates.get('slow')())
      await running
      expect([await slow.status(), await sessions(app)]).to.eql([401, []])
    })
  }

  it('last while they are used, end when idle, and are swept', async () => {
    const lasting = (lifetime) => ({
      'manifests/session.yaml': `session: { lifetime: "\${LIFETIME:-${lifetime}}", cookie: sid }`,
    })
    const app = await start(lasting('1h'))
    const ann = browserOf(app)
    await ann.logIn()
    await run(app, ({ db }) => db('waybill_sessions').update({ expires_at: Date.now() + 600_000 }))
    const usedAt = Date.now()
    expect(await ann.status()).to.equal(200)
    const [{ expires_at: expiry }] = await sessions(app)
    expect(Number(expiry) - 3_600_000).to.be.within(usedAt, Date.now())
    expect(ann.cookie).to.match(/^sid=/)
    await run(app, ({ db }) => db('waybill_sessions').update({ expires_at: Date.now() - 1 }))
    expect(await ann.status()).to.equal(401)

    // Sweeps come as often as the lifetime, from the next use of a session.
    await app.edit(lasting('1s'))
    expect(await ann.status()).to.equal(401)
    await until(async () => (await sessions(app)).length === 0)
  })

  it('issue tokens that are stored as hashes, expire, and can be revoked', async () => {
    const app = await start()
    const [first, second, expired] = await run(app, ({ auth }) =>
      Promise.all([
        auth.createToken('ann', { name: 'CI ü' }),
        auth.createToken({ handle: 'ann' }, { expiresIn: '1h' }),
        auth.createToken('ann', { expiresIn: 0 }),
      ]),
    )
    expect(JSON.stringify(await run(app, ({ db }) => db('waybill_tokens'))))
      .to.include('CI ü')
      .and.not.include(first.slice(3))
    const client = browserOf(app)
    const statuses = (path) =>
      Promise.all(
        [first, second, expired, first.slice(0, -1), 'x'].map((token) => client.status(path, bearer(token))),
      )
    expect([
      await statuses('/either'),
      await statuses('/maybe'),
      await client.status('/me', bearer(first)),
    ]).to.eql([[200, 200, 401, 401, 401], [200, 200, 401, 401, 401], 401])
    expect(await client.run('/as-user', ({ auth }) => auth.revokeToken(), bearer(first))).to.equal(true)
    expect([
      (await statuses('/either')).slice(0, 2),
      client.cookie,
      (await client.get('/maybe')).json.user,
    ]).to.eql([[401, 200], undefined, null])
    expect(await run(app, ({ auth }) => auth.createToken('ann', { expiresIn: 'soon' }))).to.equal(500)
  })

  it('log one user out everywhere, and know none whose row is gone', async () => {
    const app = await start()
    const [here, there, bob] = [browserOf(app), browserOf(app), browserOf(app)]
    await Promise.all([here.logIn(), there.logIn(), bob.logIn('bob')])
    const token = await run(app, ({ auth }) => auth.createToken('ann'))
    await here.run('/as-user', ({ auth, user, session }) =>
      auth.logoutEverywhere(user).then(() => session.put('a', 1)),
    )
    expect([
      await here.status(),
      await there.status(),
      await browserOf(app).status('/either', bearer(token)),
      await bob.status(),
    ]).to.eql([401, 401, 401, 200])
    await run(app, ({ models }) => models.person.delete('bob'))
    expect(await bob.status()).to.equal(401)
  })

  it("replace Laravel's hash at login, and not at a failed one @long", async () => {
    const app = await start()
    await run(app, `({ models }) => models.person.update('bob', { hash: '${LARAVEL_HASH}' })`)
    const hashAfter = async (password) => {
      const { status } = await app.post('/login', { json: { login: 'bob@example.com', password } })
      return `${status} ${(await run(app, async ({ models }) => (await models.person.find('bob')).hash)).slice(0, 10)}`
    }
    expect([await hashAfter('wrong'), await hashAfter('password'), await hashAfter('password')]).to.eql([
      '401 $2y$10$92I',
      '200 $argon2id$',
      '200 $argon2id$',
    ])
  })

  it('take the `sub` of a JWT for the key, exactly', async () => {
    const app = await start({
      'manifests/jwt.yaml':
        'routes: [{ get: /jwt, handler: a.me, middleware: [{ jwt: { secret: s } }, { auth: { via: jwt } }] }]',
    })
    const statusFor = async (sub) =>
      (
        await app.get(
          '/jwt',
          bearer(await new SignJWT({ sub }).setProtectedHeader({ alg: 'HS256' }).sign(Buffer.from('s'))),
        )
      ).status
    expect(await Promise.all(['ann', 'ANN', 'ann ', 0, { handle: 'ann' }, undefined].map(statusFor))).to.eql([
      200, 401, 401, 401, 401, 401,
    ])
  })

  it('decide by conditions on the user and on bound rows', async () => {
    const cases = {
      '{ value: user.role, in: [admin, editor] }': [204, 403],
      '{ value: user.active, in: true }': [204, 403],
      '{ value: user.tags, has: 7 }': [204, 403],
      '{ value: params.post.author, sameAs: user.handle }': [403, 204],
      '{ value: params.post, in: ["1"] }': [204, 204],
      '{ value: user.role, sameAs: user.role }': [204, 403],
      '{ value: state.a.b, sameAs: state.c }': [403, 403],
      '{ anyOf: [{ value: params.post.author, sameAs: user }, [{ value: user.role, in: admin }, { value: user.tags, has: b }]] }':
        [403, 204],
    }
    const routes = Object.keys(cases).map(
      (it, at) => `  - { get: "/c${at}/{post}", respond: {}, middleware: auth, authorize: ${it} }`,
    )
    const app = await start({ 'manifests/conditions.yaml': `routes:\n${routes.join('\n')}` })
    const [ann, bob] = [browserOf(app), browserOf(app)]
    await Promise.all([ann.logIn(), bob.logIn('bob')])
    for (const [at, [condition, expected]] of Object.entries(cases).entries()) {
      expect([await ann.status(`/c${at}/1`), await bob.status(`/c${at}/1`)], condition).to.eql(expected)
    }
    expect([await bob.status('/c3/2'), await bob.status('/c3/9')]).to.eql([403, 404])
  })

  it('keep a login through a code reload, a restart and two workers, and end it on all at once @long', async () => {
    const [dir, env] = [makeFolder(FILES), { DATABASE_URL: await database() }]
    const one = await startAccounts({}, { dir, env })
    const ann = browserOf(one)
    await ann.logIn()
    expect((await one.edit({ 'handlers/b.ts': 'export {}' })).status).to.equal('reloaded')
    expect(await ann.status()).to.equal(200)
    await one.waybill.close()

    const [restarted, workers] = [
      await startAccounts({}, { dir, env }),
      await serve(dir, ['--workers', '2'], { env }),
    ]
    const pids = new Set()
    await until(async () => pids.add((await ann.get('/me', { on: workers })).json.pid).size === 2)
    expect([pids.has(undefined), await ann.status('/me', { on: restarted })]).to.eql([false, 200])
    const copy = browserOf(workers, ann.cookie)
    await ann.run('/as-user', ({ auth }) => auth.logout(), { on: restarted })
    expect([await copy.status(), await copy.status(), await copy.status('/me', { on: restarted })]).to.eql([
      401, 401, 401,
    ])
  })
})
