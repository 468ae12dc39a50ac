import { existsSync, readFileSync } from 'node:fs'
import { request } from 'node:http'
import { join } from 'node:path'
import { expect } from 'chai'
import { startApp } from '../support/app.js'
import { serve, waybill } from '../support/cli.js'
import { makeFolder, saveByRename, writeFiles } from '../support/files.js'
import { keepAsking } from '../support/load.js'
import { until } from '../support/wait.js'

const handler = (text, top = '') => `export const run = () => '${text}'\n${top}`
const APP = {
  'routes.yaml': 'routes: [{ get: /, handler: a.run, middleware: { own: {} } }]',
  'handlers/a.ts': handler('old'),
  'handlers/bootstrap.ts': 'export default () => {}',
  'handlers/middleware/own.ts': 'export const create = () => (ctx, next) => next()',
}
const PAUSE = 'await new Promise((resolve) => setTimeout(resolve, 20))'
const atTop = (code) => ['handlers/a.ts', handler('new', code)]
const inBootstrap = (code) => ['handlers/bootstrap.ts', `// An edit.\nexport default async () => { ${code} }`]
const inCreate = (code) => [
  'handlers/middleware/own.ts',
  `// An edit.\nexport const create = async () => { ${code}; return (ctx, next) => next() }`,
]

const EXITS = {
  'after an await in the bootstrap': inBootstrap(`${PAUSE}; process.exit(1)`),
  'and the error is caught': inBootstrap(`${PAUSE}; try { process.exit(1) } catch {}`),
  'in a timer that the bootstrap waits for': inBootstrap(
    'await new Promise(() => setTimeout(process.exit, 5, 1))',
  ),
  'in `create`': inCreate(`${PAUSE}; globalThis.process.exit(0)`),
  'in a promise that nothing awaits': atTop(
    `import { exit } from 'node:process'; Promise.reject().catch(() => exit(1))`,
  ),
  'in a timer at the top of a module': atTop('setTimeout(() => process.exit(1))'),
}
const LOOPS = {
  'at the top of a module': atTop('while (true) {}'),
  'in `create`': inCreate('for (;;) {}'),
  'after an await in the bootstrap': inBootstrap(`${PAUSE}; while (true) {}`),
  'in a timer': inBootstrap('await new Promise(() => setTimeout(() => { while (true) {} }, 5))'),
  'that awaits nothing real': inBootstrap('while (true) await Date.now()'),
}
/** Tracing tools turn on Node's async hooks, which do not forgive a callback that never ended. */
const WITH_HOOKS = [
  '--import',
  'data:text/javascript,import { AsyncLocalStorage as S } from "node:async_hooks"; new S().enterWith(1)',
]

for (const [mode, args, node] of [
  ['one process', [], []],
  ['one process with async hooks', [], WITH_HOOKS],
  ['two workers', ['--workers', '2'], []],
]) {
  describe(`new code, on ${mode},`, () => {
    const start = async () => {
      const dir = makeFolder(APP)
      return Object.assign(await serve(dir, ['--settle', '0', ...args], { node }), { dir })
    }

    async function expectRejected(edits, cause) {
      const server = await start()
      const load = keepAsking(server.url, ['/'], 2)
      for (const [where, [file, text]] of Object.entries(edits)) {
        const [rejected, restored] = ['rejected', 'restored'].map((event) => server.events(event).length)
        saveByRename(server.dir, file, text)
        const { diagnostics } = await until(() => server.events('rejected')[rejected]).catch(() =>
          expect.fail(`${where}: ${server.stdout}${server.stderr}`),
        )
        expect(
          diagnostics.map(({ message }) => message),
          where,
        )
          .to.have.length(1)
          .and.match(cause)
        expect(diagnostics[0].file, where).to.match(/^handlers|^routes/)
        saveByRename(server.dir, file, APP[file])
        await until(() => server.events('restored')[restored])
      }
      expect(new Set((await load.stop()).map(({ status, text }) => `${status} ${text}`))).to.eql(
        new Set(['200 old']),
      )
      saveByRename(server.dir, 'handlers/a.ts', handler('mended'))
      await until(async () => (await server.get('/')).text === 'mended')
      expect(server.events('worker-ended')).to.eql([])
      server.child.kill('SIGTERM')
      expect(await server.exit).to.equal(0)
    }

    it('is rejected wherever in loading it calls `process.exit`', () =>
      expectRejected(EXITS, /process\.exit\(\d\) was called/))

    it('is rejected wherever in loading it loops for ever @soak', () => expectRejected(LOOPS, /endless loop/))

    if (node.length > 0) return

    it('gives way to a newer edit while its bootstrap hangs, and cannot exit afterwards', async () => {
      const server = await start()
      const hang = `
        import { existsSync } from 'node:fs'
        import { keep } from 'waybill'
        export default async (app) => {
          app.log.info({ event: 'hanging' }, '')
          setInterval(() => existsSync(__dirname + '/.exit') && process.exit(1), 10)
          app.singleton('link', () => keep('link', () => new Promise(() => {})), { dispose() {} })
          await app.resolve('link')
        }`
      saveByRename(server.dir, 'handlers/bootstrap.ts', hang)
      await until(() => server.events('hanging').length > 0)
      saveByRename(
        server.dir,
        'handlers/bootstrap.ts',
        `import { keep } from 'waybill'\nexport default () => keep('link', async () => 1)`,
      )
      // After 30 s the bootstrap would be given up on anyway.
      await until(() => server.events('reloaded').length === 1, 25_000)
      writeFiles(server.dir, { 'handlers/.exit': '' })
      await until(() => server.events('stray-error').length > 0)
      expect([(await server.get('/')).text, server.events('rejected'), server.events('worker-ended')]).to.eql(
        ['old', [], []],
      )
    })

    it('cannot exit over a failure that comes just after it went live', async () => {
      const server = await start()
      saveByRename(server.dir, ...atTop('setTimeout(() => process.exit(1), 1000)'))
      await until(() => server.events('stray-error').length > 0)
      expect(server.events('worker-ended')).to.eql([])
      expect((await server.get('/')).status).to.equal(200)
    })
  })
}

describe('new code', () => {
  it('that kills its process costs one worker, and is rejected once @soak', async () => {
    const dir = makeFolder(APP)
    const server = await serve(dir, ['--settle', '0', '--workers', '2'])
    saveByRename(dir, ...atTop(`process.kill(process.pid, 'SIGKILL')`))
    expect((await until(() => server.events('rejected')[0])).diagnostics[0].message).to.include(
      'ended the worker',
    )
    await until(() => server.events('worker-started').length === 3)
    expect([(await server.get('/')).text, server.events('worker-ended').length]).to.eql(['old', 1])
  })

  it('that loops after an await is blamed in its file, and leaves `process.exit` as it was', async () => {
    const { exit } = process
    const app = await startApp(APP)
    const { diagnostics } = await app.edit({
      'handlers/bootstrap.ts': `export default async () => {\n${PAUSE}\nwhile (true) {}\n}`,
    })
    expect(diagnostics[0]).to.include({ code: 'BOOTSTRAP_FAILED', file: 'handlers/bootstrap.ts' })
    expect(process.exit).to.equal(exit)
  })

  it('may import a package that takes long to load', async () => {
    const slow = `for (const end = Date.now() + 1700; Date.now() < end; );\nexports.word = 'slow'`
    const app = await startApp({
      ...APP,
      'node_modules/slow/index.js': `module.exports = require('./inner.js')`,
      'node_modules/slow/inner.js': slow,
    })
    await app.edit({ 'handlers/a.ts': `import { word } from 'slow'\nexport const run = () => word` })
    expect((await app.get('/')).text).to.equal('slow')
  })

  it('runs once while it waits for its table, and then goes live @soak', async () => {
    const count = (word) =>
      `import { appendFileSync } from 'node:fs'\nconst count = () => appendFileSync(__dirname + '/${word}', '.')\n`
    const app = await startApp(APP, { watch: true, settle: 0 })
    const runs = () =>
      ['.top', 'middleware/.create']
        .map((name) => join(app.dir, 'handlers', name))
        .map((path) => (existsSync(path) ? readFileSync(path).length : 0))
    writeFiles(app.dir, {
      'routes.yaml': `models: { note: { table: notes } }\n${APP['routes.yaml']}`,
      'migrations/1.js': `export const up = (knex) => knex.schema.createTable('notes', (t) => t.increments())`,
      'handlers/a.ts': handler('new', `${count('.top')}count()`),
      'handlers/middleware/own.ts': `${count('.create')}export const create = () => (count(), (ctx, next) => next())`,
    })
    expect((await until(() => app.events('rejected')[0])).diagnostics[0].code).to.equal('MISSING_TABLE')
    for (let tries = 0; tries < 3; tries++) await app.waybill.reload()
    await waybill(['migrate', app.dir])
    await until(async () => (await app.get('/')).text === 'new')
    expect(runs()).to.eql([1, 1])
  })
})

describe('a handler that never answers, whose client has left,', () => {
  const files = {
    'routes.yaml': 'routes: [{ get: /never, handler: a.never }, { get: /slow, handler: a.slow }]',
    'handlers/bootstrap.ts': `export default (app) => { app.singleton('s', () => ({}), { dispose: () => app.log.info({ event: 'disposed' }, '') }); app.resolve('s') }`,
    'handlers/a.ts': `
      export const never = ({ log }) => new Promise(() => log.info({ event: 'entered' }, ''))
      export async function slow({ log }) {
        log.info({ event: 'entered' }, '')
        await new Promise((resolve) => setTimeout(resolve, 300))
        log.info({ event: 'finished' }, '')
      }
    `,
  }
  async function leave(server, path) {
    const known = server.events('entered').length
    const asking = request(server.url + path).on('error', () => {})
    asking.end()
    await until(() => server.events('entered').length > known)
    asking.destroy()
  }

  it('lets go of its release, which one that is only slow still has', async () => {
    const app = await startApp(files)
    await leave(app, '/never')
    await leave(app, '/slow')
    await app.edit({ 'handlers/a.ts': 'export const never = () => {}, slow = never' })
    await until(() => app.events('disposed').length === 1)
    expect(app.logs.map(({ event }) => event).filter((event) => /finished|disposed/.test(event))).to.eql([
      'finished',
      'disposed',
    ])
  })

  it('does not hold up a stop @soak', async () => {
    const server = await serve(makeFolder(files), ['--shutdown-timeout', '10m'])
    await leave(server, '/never')
    server.child.kill('SIGTERM')
    await until(() => server.ended)
    expect([await server.exit, server.events('disposed').length]).to.eql([0, 1])
  })
})
