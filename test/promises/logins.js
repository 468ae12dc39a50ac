// Run by `.ci/released.sh`, which builds the release.
import { join } from 'node:path'
import { expect } from 'chai'
import { bearer, browserOf } from '../accounts/app.js'
import { serve, waybill } from '../support/cli.js'
import { describeOnDatabases } from '../support/databases.js'
import { makeFolder, writeFiles } from '../support/files.js'
import { describeWithVariable } from '../support/needs.js'

const [ANN, BOB] = ['ann', 'bob'].map((name) => ({ email: `${name}@example.com`, password: 'correct horse' }))
const BASKET = { items: ['thé', '😀'], count: 2 }

/** Added to what the release's `make:auth` writes. */
const MORE = {
  'manifests/basket.yaml': 'routes: [{ any: /basket, handler: basket.run, middleware: session }]',
  'handlers/basket.ts': `
    export function run({ method, request, session }) {
      if (method === 'POST') session.put('basket', request.body)
      return session.get('basket')
    }
  `,
}

describeWithVariable('TEST_RELEASE_DIR', 'the logins that a release stored', (release) => {
  describeOnDatabases('its sessions and tokens', (database) => {
    it('hold today with their values, and can be ended', async () => {
      const [dir, env] = [makeFolder(), { DATABASE_URL: await database() }]
      const bin = join(release, 'dist/server/cli/main.js')
      for (const command of ['new', 'make:auth']) {
        expect(await waybill([command, dir], { bin })).to.include({ code: 0 })
      }
      writeFiles(dir, MORE)

      const old = await serve(dir, ['--migrate'], { env, bin })
      const [ann, bob, guest] = [1, 2, 3].map(() => browserOf(old))
      await ann.post('/register', { json: ANN })
      await bob.post('/register', { json: BOB })
      for (const browser of [ann, guest]) await browser.post('/basket', { json: BASKET })
      const token = bearer((await old.post('/tokens', { json: BOB })).json.token)
      old.child.kill('SIGTERM')
      await old.exit

      const on = await serve(dir, ['--migrate'], { env })
      const callers = [ann.cookie, bob.cookie, guest.cookie].map((cookie) => ({ headers: { cookie } }))
      const whoIsAsking = () =>
        Promise.all([...callers, token].map(async (caller) => (await on.get('/me', caller)).json.email))
      expect(on.events('migrated')).to.eql([])
      expect(await whoIsAsking()).to.eql([ANN.email, BOB.email, undefined, BOB.email])
      for (const browser of [ann, guest]) expect((await browser.get('/basket', { on })).json).to.eql(BASKET)

      await ann.post('/logout', { on })
      await on.post('/logout', token)
      expect(await whoIsAsking()).to.eql([undefined, BOB.email, undefined, undefined])
      expect((await on.post('/login', { json: ANN })).status).to.equal(200)
    })
  })
})
