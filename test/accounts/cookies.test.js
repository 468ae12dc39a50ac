import { expect } from 'chai'
import { weakeningsOf } from '../compare/changes.js'
import { problemOf } from '../support/app.js'
import { browserOf, FILES, startAccounts } from './app.js'

async function cookieOf(app, name) {
  const browser = browserOf(app)
  await browser.logIn(name)
  return browser.cookie
}

describe('the session cookie', () => {
  it('counts where an ended one of the same name comes first', async () => {
    const app = await startAccounts()
    const [ended, live] = [await cookieOf(app, 'bob'), await cookieOf(app, 'ann')]
    await browserOf(app, ended).run('/as-user', ({ auth }) => auth.logout())
    for (const cookie of [`${ended}; ${live}`, `waybill_session=; a=b;${live}; ${ended}`]) {
      expect((await browserOf(app, cookie).get('/me')).json.user.handle).to.equal('ann')
    }
  })

  it('leaves no second live one to take over after a logout', async () => {
    const app = await startAccounts()
    const both = `${await cookieOf(app, 'ann')}; ${await cookieOf(app, 'ann')}`
    await browserOf(app, both).run('/as-user', ({ auth }) => auth.logout())
    expect(await browserOf(app, both).status()).to.equal(401)
  })

  it('is set and cleared for the base path and for `session.domain`', async () => {
    const app = await startAccounts(
      { 'manifests/session.yaml': 'session: { domain: example.com }' },
      { basePath: '/shop' },
    )
    const browser = browserOf(app)
    const script = String(({ auth }) => auth.logout())
    for (const { headers } of [await browser.logIn(), await browser.post('/as-user', { json: { script } })]) {
      expect(headers['set-cookie'][0].split('; ')).to.include.members(['path=/shop', 'domain=example.com'])
    }
  })

  it('is for the whole host where its name starts with `__Host-`', async () => {
    const named = (more) => ({ 'manifests/session.yaml': `session: { cookie: __Host-id, ${more} }` })
    const { headers } = await browserOf(await startAccounts(named(''), { basePath: '/shop' })).logIn()
    expect(headers['set-cookie'][0]).to.include('; path=/;')
    expect(await problemOf({ ...FILES, ...named('domain: example.com') }, { migrate: true })).to.include(
      'BAD_VALUE',
    )
  })

  it('has no domain for an empty variable, and none that is malformed', async () => {
    const files = { 'manifests/session.yaml': `session: { domain: '\${DOMAIN}' }` }
    const { headers } = await browserOf(await startAccounts(files, { env: { DOMAIN: '' } })).logIn()
    expect(headers['set-cookie'][0]).to.include('; path=/;').and.not.include('domain')
    const env = { DOMAIN: 'https://example.com' }
    expect(await problemOf({ ...FILES, ...files }, { migrate: true, env })).to.include(
      'session.yaml:1:20 BAD_VALUE',
    )
  })

  it('is weakened by a new domain', async () => {
    const [own, shared] = ['{}', '{ domain: example.com }'].map(
      (session) => `session: ${session}\nroutes: [{ get: /, respond: {}, middleware: session }]`,
    )
    expect(String(await weakeningsOf(own, shared))).to.include('domain: none → example.com')
    expect(await weakeningsOf(shared, own)).to.eql([])
  })
})
