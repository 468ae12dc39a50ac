// Run by `.ci/released.sh`, which builds the release.
import { join } from 'node:path'
import { expect } from 'chai'
import { serve } from '../support/cli.js'
import { makeFolder, saveByRename } from '../support/files.js'
import { describeWithVariable } from '../support/needs.js'
import { until } from '../support/wait.js'

const routes = (text) => `routes: [{ get: /, respond: { text: ${text} } }, { get: /code, handler: a.run }]`
const code = (text) => `import { text } from 'waybill'\nexport const run = () => text('${text}')`
const headers = { authorization: 'Bearer admin-token' }

describeWithVariable('TEST_RELEASE_DIR', 'the state folder that a release wrote', (release) => {
  it('has all its releases today, with their code and the rollback that stood', async () => {
    const dir = makeFolder({ 'routes.yaml': routes('one'), 'handlers/a.ts': code('one') })
    const flags = [
      '--state-dir',
      makeFolder(),
      '--settle',
      '0',
      '--admin-port',
      '0',
      '--admin-token',
      'admin-token',
    ]
    const answersOf = async (server) => [(await server.get('/')).text, (await server.get('/code')).text]
    const releasesOf = async (server) => (await server.admin.get('/releases', { headers })).json
    const stop = (server) => server.child.kill('SIGTERM') && server.exit

    const old = await serve(dir, flags, { bin: join(release, 'dist/server/cli/main.js') })
    saveByRename(dir, 'handlers/a.ts', code('two'))
    await until(() => old.events('reloaded').length === 1)
    saveByRename(dir, 'routes.yaml', routes('three'))
    await until(() => old.events('reloaded').length === 2)
    await old.admin.post('/rollback', { headers })
    const stored = await releasesOf(old)
    expect(stored.map(({ live }) => live)).to.eql([false, true, false])
    await stop(old)

    const today = await serve(dir, flags)
    expect([await answersOf(today), await releasesOf(today)]).to.eql([['one', 'two'], stored])
    await today.admin.post('/rollback', { headers, json: { hash: stored[2].hash } })
    expect(await answersOf(today)).to.eql(['one', 'one'])
    expect(today.events('state-failed')).to.eql([])
    await stop(today)

    saveByRename(dir, 'routes.yaml', 'routes: [')
    expect(await answersOf(await serve(dir, flags))).to.eql(['one', 'one'])
  })
})
