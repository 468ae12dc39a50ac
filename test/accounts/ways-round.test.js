import { scryptSync } from 'node:crypto'
import { expect } from 'chai'
import { problemOf } from '../support/app.js'
import { browserOf, PASSWORD, run, startAccounts } from './app.js'

/** A trigger stands for a reset that lands at just that moment. */
const resetAfter = (app, moment) =>
  run(
    app,
    `({ db }) => db.raw("create trigger reset after ${moment} begin update people set hash = 'reset' where handle = 'ann'; end")`,
  )
const sessionsOf = (app) => run(app, ({ db }) => db('waybill_sessions').select())

describe('accounts let nobody in', () => {
  it('whose password is reset while the session is written', async () => {
    const app = await startAccounts()
    await resetAfter(app, 'insert on waybill_sessions')
    const ann = browserOf(app)
    expect([(await ann.logIn()).status, await ann.status(), await sessionsOf(app)]).to.eql([401, 401, []])
  })

  it('whose password is reset while its older hash is replaced', async () => {
    const app = await startAccounts()
    const salt = Buffer.alloc(16, 1)
    const older = `${salt.toString('hex')}:${scryptSync(PASSWORD, salt.toString('hex'), 32).toString('hex')}`
    await run(app, `({ db }) => db('people').update({ hash: '${older}' })`)
    const verifies = (name) =>
      run(app, `async ({ auth }) => !!(await auth.verify('${name}@example.com', '${PASSWORD}'))`)
    expect(await verifies('bob')).to.equal(true)
    await resetAfter(app, 'update on people')
    expect(await verifies('ann')).to.equal(false)
  })

  it('by a new login from a session that has ended meanwhile', async () => {
    const app = await startAccounts()
    const ann = browserOf(app)
    await ann.logIn()
    await ann.run('/as-user', async ({ db, auth, user }) => {
      await db('waybill_sessions').delete()
      await auth.login(user)
    })
    expect([await ann.status(), await sessionsOf(app)]).to.eql([401, []])
  })

  it('by a sign-up that another site posts', async () => {
    const app = await startAccounts({
      'manifests/more.yaml': 'routes: [{ post: /join, respond: {}, middleware: guest }]',
    })
    const from = async (site) => (await app.post('/join', { headers: { 'sec-fetch-site': site } })).status
    expect([await from('cross-site'), await from('same-origin')]).to.eql([419, 204])
  })

  it('whose name only looks like one that `authorize` lists', async () => {
    const app = await startAccounts({
      'manifests/more.yaml':
        'routes: [{ get: /club, respond: {}, middleware: auth, authorize: { value: user.role, in: [jos\u00e9] } }]',
    })
    const ann = browserOf(app)
    await ann.logIn()
    for (const [role, status] of [
      ['jos\u00e9', 204],
      ['jose\u0301', 403],
    ]) {
      await run(app, `({ db }) => db('people').update({ role: '${role}' })`)
      expect(await ann.status('/club')).to.equal(status)
    }
  })

  it('by a number that YAML has changed', async () => {
    const route = `routes: [{ get: '/{a}', respond: {}, authorize: { value: params.a, in: [7, 007] } }]`
    expect(await problemOf(route)).to.include('`007` would be compared as `7`')
  })
})

describe('a password hash', () => {
  it('is hidden in a second model that spells the table otherwise', async () => {
    const app = await startAccounts({
      'manifests/more.yaml': 'models: { profile: { table: People, key: handle } }',
    })
    const profile = await run(app, ({ models }) => models.profile.find('ann'))
    expect(profile).to.include({ handle: 'ann' }).and.not.have.property('hash')
  })
})
