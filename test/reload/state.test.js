import {
  cpSync,
  existsSync,
  readdirSync,
  readFileSync,
  renameSync,
  rmSync,
  statSync,
  symlinkSync,
  writeFileSync,
} from 'node:fs'
import { join } from 'node:path'
import { setTimeout as sleep } from 'node:timers/promises'
import { expect } from 'chai'
import fc from 'fast-check'
import { problemOf, startApp } from '../support/app.js'
import { BIN, launch, listening, serve, waybill } from '../support/cli.js'
import { makeFolder, ROOT, saveByRename, writeFiles } from '../support/files.js'
import { until } from '../support/wait.js'

const routes = (text) => `
  routes:
    - { get: /, without: auth, respond: { text: ${text} } }
    - { get: /code, without: auth, handler: a.run }
    - { get: /secret, respond: { text: "\${SECRET:-none}" } }
    - { get: "/files/{*path}", without: auth, static: public }
    - include: _more.yaml
`
const code = (text) => `import { text } from '../lib/text.js'\nexport const run = () => text + '${text}'`
const APP = {
  'manifests/guard.yaml': 'globalMiddleware: [auth]',
  'manifests/routes.yaml': routes('one'),
  'manifests/_more.yaml': 'routes: [{ get: /more, without: auth, respond: {} }]',
  'handlers/middleware/auth.ts': 'export default (ctx) => { ctx.status = 401 }',
  'handlers/a.ts': code('one'),
  'lib/text.ts': `export const text = 'code '`,
  'public/a.txt': 'a',
}
const BROKEN = { 'manifests/routes.yaml': 'routes: [' }

/** The index is written last. A server waits only a second for the disk, so a test must wait for this. */
function indexIn(stateDir) {
  const path = join(stateDir, 'releases.json')
  return existsSync(path) ? readFileSync(path, 'utf8') : ''
}

/** Runs the app once, so that its state folder has a good release. Gives a function that starts it again. */
async function afterGoodRun(files = APP, options = {}) {
  const [dir, stateDir] = [makeFolder(files), makeFolder()]
  const restart = async (more) => startApp({}, { dir, stateDir, settle: 0, ...options, ...more })
  await (await restart()).waybill.close()
  await until(() => indexIn(stateDir))
  return { dir, stateDir, restart }
}
const answersOf = async (app) => [
  (await app.get('/')).text,
  (await app.get('/code')).text,
  (await app.get('/secret')).status,
]
const causeOf = (app) =>
  app.events('rejected')[0]?.diagnostics.find(({ severity }) => severity === 'error').code

describe('a start with a state folder', () => {
  for (const [what, expected, spoil] of [
    ['a manifest with a mistake', 'YAML_SYNTAX', (dir) => writeFiles(dir, BROKEN)],
    ['an emptied guard', 'EMPTIED_FILE', (dir) => writeFiles(dir, { 'manifests/guard.yaml': '' })],
    ['a guard that is gone', 'GUARD_FILE_GONE', (dir) => rmSync(join(dir, 'manifests/guard.yaml'))],
    [
      'a bootstrap that fails',
      'BOOTSTRAP_FAILED',
      (dir) => writeFiles(dir, { 'handlers/bootstrap.ts': 'export default () => process.exit(1)' }),
    ],
    [
      'a migration that fails',
      'MIGRATION_FAILED',
      (dir) => writeFiles(dir, { 'migrations/1.js': 'export const up = (knex) => knex.raw("no")' }),
    ],
    [
      'a gate that fails',
      'GATE_FAILED',
      (dir) =>
        writeFiles(dir, {
          'manifests/t.yaml': 'tests: [{ name: t, get: /, expect: { text: two }, gate: true }]',
        }),
    ],
    [
      'no files at all',
      'NO_MANIFEST',
      (dir) => readdirSync(dir).forEach((name) => rmSync(join(dir, name), { recursive: true })),
    ],
  ]) {
    it(`serves the last good release, loudly, in place of ${what}`, async () => {
      const { dir, restart } = await afterGoodRun()
      spoil(dir)
      const app = await restart({ migrate: true, watch: true })
      expect(await answersOf(app)).to.eql(['one', 'code one', 401])
      expect([app.events('last-good')[0].level, causeOf(app)]).to.eql(['error', expected])

      for (const name of ['handlers/bootstrap.ts', 'manifests/t.yaml'])
        rmSync(join(dir, name), { force: true })
      writeFiles(dir, { ...APP, 'manifests/routes.yaml': routes('two') })
      await until(async () => (await app.get('/')).text === 'two')
    })
  }

  it('takes good files, and tells of what they weaken', async () => {
    const { dir, restart } = await afterGoodRun()
    writeFiles(dir, {
      'manifests/routes.yaml': routes('two'),
      'handlers/a.ts': code('two'),
      'manifests/guard.yaml': '# none',
    })
    const app = await restart({ settle: 200 })
    expect(await answersOf(app)).to.eql(['two', 'code two', 200])
    expect(app.events('weakened')[0].msg).to.include('GET /secret')
  })

  it('takes files that fail a gate which the last good release fails too', async () => {
    const { dir, restart } = await afterGoodRun({
      ...APP,
      'manifests/t.yaml': 'tests: [{ name: t, get: /, expect: { status: 418 }, gate: true }]',
    })
    writeFiles(dir, { 'manifests/routes.yaml': routes('two') })
    expect((await (await restart()).get('/')).text).to.equal('two')
  })

  it('does not serve a stored release that breaks the policies from outside', async () => {
    const { dir, stateDir } = await afterGoodRun()
    writeFiles(dir, {
      'p.yaml': 'policies: { p: { under: /more, middleware: auth } }',
      'manifests/routes.yaml': routes('two'),
    })
    expect(await problemOf({}, { dir, stateDir, settle: 0, policies: 'p.yaml' })).to.include('POLICY_BROKEN')
  })

  it('serves no stored release while the policies from outside cannot be read', async () => {
    const { dir, stateDir } = await afterGoodRun()
    writeFiles(dir, { 'manifests/routes.yaml': routes('two') })
    expect(await problemOf({}, { dir, stateDir, settle: 0, policies: 'p.yaml' })).to.include('UNREADABLE')
  })

  it('stores no environment value, for its owner alone, and fills in those of the new start', async () => {
    const files = { ...APP, 'manifests/guard.yaml': '# none', '.env': 'OTHER=zq7-dotenv' }
    const { dir, stateDir, restart } = await afterGoodRun(files, { env: { SECRET: 'zq7-secret' } })
    for (const name of readdirSync(stateDir)) {
      const text = readFileSync(join(stateDir, name), 'utf8')
      const sources = JSON.parse(text).data.contents?.map(([, bytes]) => atob(bytes))
      expect(text + sources).to.not.include('zq7')
      expect([JSON.parse(text).format, statSync(join(stateDir, name)).mode & 0o077]).to.eql([1, 0])
    }
    writeFiles(dir, BROKEN)
    expect((await (await restart({ env: { SECRET: 'other' } })).get('/secret')).text).to.equal('other')
  })

  it('finds its packages after the app has moved', async () => {
    const files = {
      ...APP,
      'lib/text.ts': `export { text } from 'words'`,
      'node_modules/words/index.js': `exports.text = 'moved '`,
    }
    const { dir, restart } = await afterGoodRun(files)
    const moved = join(makeFolder(), 'app')
    renameSync(dir, moved)
    writeFiles(moved, BROKEN)
    expect((await (await restart({ dir: moved })).get('/code')).text).to.equal('moved one')
  })

  it('opens a folder of format 1', async () => {
    const stateDir = makeFolder()
    cpSync(join(ROOT, 'test/promises/state-1'), stateDir, { recursive: true })
    const app = await startApp(BROKEN, { stateDir })
    expect((await app.get('/')).json).to.eql({ stored: 'a/b' })
  })

  for (const [what, spoil] of Object.entries({
    'cut off': (text) => text.slice(0, text.length / 2),
    altered: (text) => text.replace(/"hash":"./, '"hash":"z'),
    'no object': () => 'null',
  })) {
    it(`warns of files that are ${what}, starts from good files, and mends them`, async () => {
      const { dir, stateDir, restart } = await afterGoodRun()
      for (const pattern of [/^release-/, /^releases/]) {
        const path = join(
          stateDir,
          readdirSync(stateDir).find((name) => pattern.test(name)),
        )
        writeFileSync(path, spoil(readFileSync(path, 'utf8')))
        const index = indexIn(stateDir)
        const app = await restart()
        expect([app.events('state-failed')[0].level, (await app.get('/')).text]).to.eql(['warn', 'one'])
        await app.waybill.close()
        await until(() => indexIn(stateDir) !== index)
      }
      writeFiles(dir, BROKEN)
      expect((await (await restart()).get('/')).text).to.equal('one')
    })
  }

  it('leaves a folder of a newer format as it is', async () => {
    const stateDir = makeFolder({ 'releases.json': '{"format":2}' })
    const app = await startApp(APP, { stateDir })
    expect(app.events('state-failed')[0].msg).to.include('format 2')
    expect([readdirSync(stateDir), readFileSync(join(stateDir, 'releases.json'), 'utf8')]).to.eql([
      ['releases.json'],
      '{"format":2}',
    ])
  })

  it('refuses a `static` route that would publish it', async () => {
    expect(await problemOf(APP, { stateDir: 'public/state' })).to.include('BAD_STATIC')
  })
})

describe('a state folder', () => {
  it('keeps ten releases, and files that are not its own', async () => {
    const stateDir = makeFolder({ 'notes.json': '' })
    const app = await startApp(APP, { stateDir })
    for (let at = 0; at < 12; at++) await app.edit({ 'manifests/routes.yaml': routes(`v${at}`) })
    const { release } = app.events('reloaded').at(-1)
    await until(() => indexIn(stateDir).includes(release) && readdirSync(stateDir).length <= 12)
    expect(readdirSync(stateDir)).to.have.length(12).and.include('notes.json')
  })

  it('is a warning when it is full, and keeps what it had', async () => {
    const { dir, stateDir, restart } = await afterGoodRun()
    // To the process, a limit on the size of its files is a full disk.
    const limited = ['-c', `trap '' XFSZ; ulimit -f 1; exec "$@"`, 'sh', process.execPath, BIN]
    const server = await listening(
      launch('sh', [...limited, 'serve', dir, '--port', '0', '--settle', '0', '--state-dir', stateDir]),
    )
    saveByRename(dir, 'manifests/routes.yaml', routes('two'))
    await until(async () => (await server.get('/')).text === 'two')
    // The first is that of the start.
    expect(await until(() => server.events('state-failed')[1]))
      .to.include({ level: 'warn' })
      .and.have.property('msg')
      .that.includes('EFBIG')
    expect(readdirSync(stateDir)).to.have.length(2)
    writeFiles(dir, BROKEN)
    expect((await (await restart()).get('/')).text).to.equal('one')
  })

  it('is a warning when it cannot be made', async () => {
    const app = await startApp(APP, { stateDir: 'public/../lib/text.ts/state' })
    expect((await app.edit({ 'manifests/routes.yaml': routes('two') })).status).to.equal('reloaded')
    expect(app.events('state-failed').at(-1).msg).to.include('cannot be written')
  })

  it('never blocks a start or serves a mix, whenever the server is killed @soak', async () => {
    const [home, stateDir] = [makeFolder(), makeFolder()]
    const dir = join(home, 'current')
    // Large, so that most of a reload's time goes into writing it.
    const ballast = `\n// ${'x'.repeat(1_500_000)}`
    let version = 0
    const publish = (changes) => {
      const folder = join(home, `v${++version}`)
      writeFiles(folder, {
        ...APP,
        'manifests/routes.yaml': routes(`v${version}`),
        'handlers/a.ts': code(`v${version}`) + ballast,
        ...changes,
      })
      symlinkSync(folder, `${dir}.new`)
      renameSync(`${dir}.new`, dir)
    }
    const start = () => serve(dir, ['--state-dir', stateDir, '--settle', '0'])
    publish()
    let server = await start()
    await until(() => indexIn(stateDir))
    let interrupted = 0
    for (const delay of fc.sample(fc.nat(12), { seed: 20261220, numRuns: 10 })) {
      const seen = Number((await server.get('/')).text.slice(1))
      const names = () => readdirSync(stateDir).join()
      const before = names()
      publish()
      while (names() === before) await new Promise(setImmediate)
      await sleep(delay)
      server.child.kill('SIGKILL')
      await server.exit
      publish(BROKEN)
      server = await start()
      const [text, fromCode] = await answersOf(server)
      expect([fromCode, server.events('state-failed')]).to.eql([`code ${text}`, []])
      expect(Number(text.slice(1))).to.be.oneOf([seen, version - 1])
      interrupted += Number(text === `v${seen}`)
    }
    expect(interrupted).to.be.above(0)
  })
})

for (const workers of ['1', '2']) {
  describe(`a rollback on ${workers} worker(s)`, () => {
    const TOKEN = 'admin-token'
    const headers = { authorization: `Bearer ${TOKEN}` }

    async function withThreeReleases(more = []) {
      const dir = makeFolder(APP)
      const args = [
        '--settle',
        '0',
        '--workers',
        workers,
        '--admin-port',
        '0',
        '--admin-token',
        TOKEN,
        ...more,
      ]
      const server = await serve(dir, args)
      saveByRename(dir, 'manifests/routes.yaml', routes('two'))
      await until(() => server.events('reloaded').length === 1)
      saveByRename(dir, 'handlers/a.ts', code('two'))
      await until(() => server.events('reloaded').length === 2)
      return { dir, server, restart: () => serve(dir, args) }
    }
    const command = (server, ...args) =>
      waybill([...args, '--admin-url', server.admin.url], { env: { WAYBILL_ADMIN_TOKEN: TOKEN } })
    const statusOf = async (server) => (await server.admin.get('/status', { headers })).json

    it('goes one back or to a hash, and stands until the files change @long', async () => {
      const { dir, server } = await withThreeReleases()
      const list = JSON.parse((await command(server, 'releases', '--json')).stdout)
      expect(list.map((it) => [Object.keys(it).join(), it.live])).to.eql(
        [true, false, false].map((live) => ['hash,loadedAt,live', live]),
      )

      expect(await command(server, 'rollback')).to.include({
        code: 0,
        stdout: `${list[1].hash} is live, until the files change\n`,
      })
      server.child.kill('SIGHUP')
      for (let asked = 0; asked < 2; asked++) expect(await answersOf(server)).to.eql(['two', 'code one', 401])
      const { release, rolledBack } = await statusOf(server)
      expect([release.hash, rolledBack.from]).to.eql([list[1].hash, list[0].hash])
      await command(server, 'rollback', list[2].hash.slice(0, 7))
      expect(await command(server, 'rollback')).to.include({
        code: 1,
        stderr: 'error: No release before the live one is kept\n',
      })

      saveByRename(dir, 'manifests/routes.yaml', 'routes: [')
      await until(async () => (await statusOf(server)).rejected)
      saveByRename(dir, 'manifests/routes.yaml', routes('two'))
      await until(async () => !(await statusOf(server)).rejected)
      expect(await answersOf(server)).to.eql(['one', 'code one', 401])

      saveByRename(dir, 'manifests/routes.yaml', routes('four'))
      await until(async () => (await server.get('/')).text === 'four')
      expect(await statusOf(server)).to.not.have.property('rolledBack')
      expect((await server.admin.post('/rollback', { headers })).json).to.include({
        hash: list[2].hash,
        live: true,
      })
    })

    it('is not undone by a restart at which its release cannot load @long', async () => {
      const outside = makeFolder({ 'p.yaml': 'policies: {}' })
      const flags = ['--state-dir', join(outside, 'state'), '--policies', join(outside, 'p.yaml')]
      const { dir, server } = await withThreeReleases(flags)
      saveByRename(dir, 'manifests/_more.yaml', 'routes: [{ get: /more, respond: {} }]')
      await until(() => server.events('reloaded').length === 3)
      await command(server, 'rollback')
      await until(() => indexIn(join(outside, 'state')).includes('"rollback"'))
      server.child.kill('SIGKILL')
      saveByRename(outside, 'p.yaml', 'policies: { p: { under: /more, middleware: auth } }')
      const { code, output } = await waybill(['serve', dir, '--port', '0', '--workers', workers, ...flags])
      expect([code, output]).to.match(/^1,.*POLICY_BROKEN/s)
    })

    it('stands over a restart, and obeys the policies from outside @long', async () => {
      const outside = makeFolder({ 'p.yaml': 'policies: {}' })
      const { dir, server, restart } = await withThreeReleases([
        '--state-dir',
        join(outside, 'state'),
        '--policies',
        join(outside, 'p.yaml'),
      ])
      await command(server, 'rollback')
      await until(() => indexIn(join(outside, 'state')).includes('"rollback"'))
      server.child.kill('SIGKILL')
      const again = await restart()
      expect(await answersOf(again)).to.eql(['two', 'code one', 401])
      expect(await statusOf(again)).to.have.property('rolledBack')

      saveByRename(dir, 'manifests/_more.yaml', 'routes: [{ get: /more, respond: {} }]')
      await until(async () => (await again.get('/more')).status === 401)
      saveByRename(outside, 'p.yaml', 'policies: { p: { under: /more, middleware: auth } }')
      const refused = await command(again, 'rollback')
      expect([refused.code, refused.stderr, (await again.get('/more')).status]).to.match(
        /^1,.*POLICY_BROKEN.*,401$/s,
      )
    })
  })
}

describe('POST /rollback', () => {
  it('needs the token as a Bearer header, also on loopback, and a body that it understands', async () => {
    const dir = makeFolder(APP)
    const [open, locked] = await Promise.all(
      [[], ['--admin-token', 't']].map((more) => serve(dir, ['--admin-port', '0', ...more])),
    )
    const bearer = { authorization: 'Bearer t' }
    const statuses = await Promise.all([
      open.admin.get('/releases'),
      open.admin.post('/rollback'),
      open.admin.post('/rollback', { headers: { authorization: 'Bearer ' } }),
      locked.admin.post('/rollback', { headers: { authorization: `Basic ${btoa('a:t')}` } }),
      locked.admin.get('/rollback', { headers: bearer }),
      locked.admin.post('/rollback', { headers: bearer, json: { hsah: 'abcd' } }),
      locked.admin.post('/rollback', { headers: bearer, json: { hash: 1234 } }),
      locked.admin.post('/rollback', { headers: bearer, json: { hash: '../x' } }),
      locked.admin.post('/rollback', { headers: bearer, json: {} }),
    ])
    expect(statuses.map(({ status }) => status)).to.eql([200, 401, 401, 401, 405, 400, 400, 404, 409])
    expect((await waybill(['releases', '--admin-url', open.url])).stderr).to.include(
      'seems to be no admin port',
    )
  })
})
