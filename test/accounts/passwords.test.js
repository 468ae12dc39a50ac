import { randomBytes, scryptSync } from 'node:crypto'
import { readFileSync } from 'node:fs'
import { createRequire } from 'node:module'
import { join } from 'node:path'
import { hashSync } from 'bcryptjs'
import { expect } from 'chai'
import knex from 'knex'
import { hashPassword, verifyPassword } from 'waybill'
import { startApp } from '../support/app.js'
import { serve } from '../support/cli.js'
import { makeFolder, ROOT } from '../support/files.js'
import { afterTest } from '../support/hooks.js'
import { browserOf, FILES, run, startAccounts } from './app.js'

/** As the example apps' own helper stored them. */
function scryptHashOf(password) {
  const salt = randomBytes(16).toString('hex')
  return `${salt}:${scryptSync(password.normalize(), salt, 32).toString('hex')}`
}

describe('passwords', () => {
  it('are hashed with argon2id and a salt, however their accents are spelt', async () => {
    const hash = await hashPassword('gru\u0308n')
    expect(hash)
      .to.match(/^\$argon2id\$v=19\$m=19456,t=2,p=1\$/)
      .and.have.length(97)
      .and.not.equal(await hashPassword('grün'))
    expect(
      await Promise.all(['grün', 'gru\u0308n', 'grun', undefined].map((it) => verifyPassword(it, hash))),
    ).to.eql([true, true, false, false])
  })

  it('fit no hash that is missing, damaged or plain text', async () => {
    const hashes = [
      undefined,
      null,
      '',
      'secret',
      (await hashPassword('secret')).slice(0, 60),
      '$2y$10$',
      ':',
    ]
    expect(
      await Promise.all(hashes.flatMap((hash) => [verifyPassword('secret', hash), verifyPassword('', hash)])),
    ).to.not.include(true)
  })

  it('keep a bcrypt hash that has not seen all of the password', async () => {
    const app = await startAccounts()
    const hash = hashSync(`${'a'.repeat(72)}chosen`, 4)
    await run(app, `({ models }) => models.person.update('bob', { hash: '${hash}' })`)
    for (const end of ['mistyped', 'chosen']) {
      expect(
        (await app.post('/login', { json: { login: 'bob@example.com', password: 'a'.repeat(72) + end } }))
          .status,
      ).to.equal(200)
    }
  })

  it('cost the same checks for an unknown user as for a wrong password, whatever kind of hash that has', async () => {
    const app = await startAccounts()
    await run(app, `({ models }) => models.person.update('bob', { hash: '${hashSync('a', 4)}' })`)
    const argon2 = createRequire(import.meta.url)('@node-rs/argon2')
    const { verify } = argon2
    let checks = []
    const countThread = () => checks.push('bcrypt')
    argon2.verify = (hash, password) =>
      verify(hash, password).then((fits) => checks.push(hash.slice(0, 31)) && fits)
    process.on('worker', countThread)
    afterTest(() => Object.assign(argon2, { verify }) && process.off('worker', countThread))
    for (const name of ['ann', 'bob', 'nobody']) {
      checks = []
      await app.post('/login', { json: { login: `${name}@example.com`, password: 'wrong' } })
      expect(checks.sort(), name).to.eql(['$argon2id$v=19$m=19456,t=2,p=1$', 'bcrypt'])
    }
  })

  it('in a flood take little memory, are refused past a bound, and hold up no other route @soak', async () => {
    const dir = makeFolder({
      ...FILES,
      'public/a.txt': 'a',
      'manifests/files.yaml': 'routes: [{ get: "/f/{*p}", static: public }]',
    })
    const server = await serve(dir, ['--migrate'], { env: { UV_THREADPOOL_SIZE: '4' } })
    const peakMb = () =>
      Number(/VmHWM:\s*(\d+)/.exec(readFileSync(`/proc/${server.child.pid}/status`, 'utf8'))[1]) / 1024
    await browserOf(server).logIn()
    const before = peakMb()
    const statuses = []
    const logIn = () =>
      server
        .post('/login', { json: { login: 'nobody', password: 'wrong' } })
        .then(({ status }) => statuses.push(status))
    const flood = []
    // In waves, since the kernel takes only so many connections at once.
    while (!statuses.includes(429)) {
      flood.push(...Array.from({ length: 100 }, logIn))
      expect((await server.get('/f/a.txt')).text).to.equal('a')
      expect(flood.length).to.be.below(5000)
    }
    expect(flood.length - statuses.length).to.be.above(100)
    await Promise.all(flood)
    expect(new Set(statuses)).to.eql(new Set([401, 429]))
    expect(peakMb() - before).to.be.below(150)
    expect((await browserOf(server).logIn()).status).to.equal(200)
  })
})

describe('a password that an example app stored with scrypt', () => {
  for (const [name, dir, row, logIn] of [
    [
      'the blog',
      ROOT,
      { name: 'Old' },
      (app, email, password) =>
        app.post('/posts/hello/comments', {
          json: { body: 'Hi' },
          headers: { authorization: `Basic ${Buffer.from(`${email}:${password}`).toString('base64')}` },
        }),
    ],
    [
      'Conduit',
      join(ROOT, 'examples/conduit'),
      { username: 'old' },
      (app, email, password) => app.post('/api/users/login', { json: { user: { email, password } } }),
    ],
  ]) {
    it(`still logs in to ${name}, and is replaced`, async () => {
      const filename = join(makeFolder(), 'app.sqlite')
      const app = await startApp(
        {},
        { dir, migrate: true, env: { DATABASE_URL: `sqlite:${filename}`, JWT_SECRET: 's' } },
      )
      const db = knex({ client: 'better-sqlite3', connection: { filename }, useNullAsDefault: true })
      afterTest(() => db.destroy())
      const email = 'old@example.com'
      await db('users').insert({ ...row, email, password: scryptHashOf('grün enough') })
      expect((await logIn(app, email, 'wrong enough')).status).to.equal(401)
      for (let times = 0; times < 2; times++)
        expect((await logIn(app, email, 'grün enough')).status).to.be.oneOf([200, 201])
      expect((await db('users').where({ email }).first()).password).to.match(/^\$argon2id/)
    })
  }
})
