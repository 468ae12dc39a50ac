import { mkdirSync, renameSync, rmSync, writeFileSync } from 'node:fs'
import { dirname, join } from 'node:path'
import { expect } from 'chai'
import fc from 'fast-check'
import { startApp } from '../support/app.js'
import { serve } from '../support/cli.js'
import { makeFolder, saveByRename, writeFiles } from '../support/files.js'
import { keepAsking } from '../support/load.js'
import { until } from '../support/wait.js'

const REFUSE = 'export default (ctx) => { ctx.status = 401 }'
const APP = {
  'manifests/guard.yaml': 'globalMiddleware: [auth]',
  'manifests/pay.yaml': 'routes: [{ get: /pay, respond: { text: secret } }]',
  'manifests/other.yaml': 'routes: [{ get: /, without: auth, respond: { text: a } }]',
  'handlers/middleware/auth.ts': REFUSE,
}
const watch = (files, options) => startApp(files, { watch: true, settle: 10, ...options })
const remove = (app, file) => rmSync(join(app.dir, file))
const lastRejection = async (app) =>
  (await until(() => app.events('rejected').at(-1))).diagnostics.find(({ severity }) => severity === 'error')
const statusBecomes = (app, path, status) => until(async () => (await app.get(path)).status === status)

describe('a file that vanished', () => {
  it('cannot open a route, nor let another edit in, until the guard is back under any name', async () => {
    const app = await watch(APP)
    remove(app, 'manifests/guard.yaml')
    expect((await lastRejection(app)).text).to.match(
      /^manifests\/guard.yaml:1:1: error GUARD_FILE_GONE: .*GET \/pay: lost the middleware `auth`.*SIGHUP/,
    )
    saveByRename(app.dir, 'manifests/other.yaml', APP['manifests/other.yaml'].replace('text: a', 'text: b'))
    await until(() => app.events('rejected').length === 2)
    expect([(await app.get('/pay')).status, (await app.get('/')).text]).to.eql([401, 'a'])
    saveByRename(app.dir, 'manifests/renamed.yaml', APP['manifests/guard.yaml'])
    await until(async () => (await app.get('/')).text === 'b')
    expect(app.events('weakened')).to.eql([])
  })

  for (const [what, files, file] of [
    [
      "let a built-in stand in for the app's own",
      {
        'routes.yaml': 'routes: [{ get: /pay, respond: {}, middleware: csrf }]',
        'handlers/middleware/csrf.ts': REFUSE,
      },
      'handlers/middleware/csrf.ts',
    ],
    [
      'take away what a bootstrap added to Koa',
      {
        'routes.yaml': 'routes: [{ get: /pay, respond: {} }]',
        'handlers/bootstrap.ts': 'export default ({ koa }) => { koa.use((ctx) => { ctx.status = 401 }) }',
      },
      'handlers/bootstrap.ts',
    ],
    [
      'let URLs fall to an open route',
      { ...APP, 'manifests/other.yaml': 'routes: [{ get: "/{*all}", without: auth, respond: {} }]' },
      'manifests/pay.yaml',
    ],
    [
      'take a policy away',
      { ...APP, 'manifests/p.yaml': 'policies: { p: { under: /pay, middleware: auth } }' },
      'manifests/p.yaml',
    ],
  ]) {
    it(`cannot ${what}`, async () => {
      const app = await watch(files)
      remove(app, file)
      expect(await lastRejection(app)).to.include({ code: 'GUARD_FILE_GONE', file })
      expect((await app.get('/pay')).status).to.equal(401)
    })
  }

  it('cannot open a route that left before it and comes back alone', async () => {
    const app = await watch(APP)
    for (const [at, file] of ['manifests/pay.yaml', 'manifests/guard.yaml'].entries()) {
      remove(app, file)
      await until(() => app.events('reloaded').length > at)
    }
    saveByRename(app.dir, 'manifests/pay2.yaml', APP['manifests/pay.yaml'])
    expect(await lastRejection(app)).to.include({ code: 'GUARD_FILE_GONE', file: 'manifests/guard.yaml' })
    expect((await app.get('/pay')).status).to.equal(404)
    saveByRename(app.dir, 'manifests/guard2.yaml', APP['manifests/guard.yaml'])
    await statusBecomes(app, '/pay', 401)
  })

  it('goes when it only logged, and does not stand in the way of a later edit', async () => {
    const app = await watch({
      ...APP,
      'manifests/guard.yaml': 'globalMiddleware: [logger, timing]',
      'manifests/other.yaml': 'routes: [{ get: /, middleware: auth, respond: {} }]',
    })
    remove(app, 'manifests/guard.yaml')
    await until(() => app.events('reloaded').length === 1)
    expect(app.events('weakened')).to.eql([])
    saveByRename(app.dir, 'manifests/other.yaml', 'routes: [{ get: /, respond: {} }]')
    await statusBecomes(app, '/', 204)
    expect(app.events('rejected')).to.eql([])
  })

  const vouchers = {
    'a comment in its place': (app) => saveByRename(app.dir, 'manifests/guard.yaml', '# on purpose'),
    '`reload()`': (app) => app.waybill.reload(),
  }
  for (const [how, vouch] of Object.entries(vouchers)) {
    it(`goes with ${how}, and the log names route and guard`, async () => {
      const app = await watch(APP)
      remove(app, 'manifests/guard.yaml')
      await lastRejection(app)
      await vouch(app)
      await statusBecomes(app, '/pay', 200)
      const { level, msg } = await until(() => app.events('weakened')[0])
      expect([level, msg]).to.eql(['warn', 'now live, and weaker: GET /pay: lost the middleware `auth`'])
    })
  }

  it('is not vouched for by a `reload()` that was called just before', async () => {
    const app = await startApp(APP)
    const reloading = app.waybill.reload()
    remove(app, 'manifests/guard.yaml')
    expect((await reloading).diagnostics[0].code).to.equal('GUARD_FILE_GONE')
  })

  it('may be a bootstrap that has only got another extension', async () => {
    const app = await watch({
      ...APP,
      'handlers/bootstrap.js': 'export default (app) => { app.koa.use((_, next) => next()) }',
    })
    renameSync(join(app.dir, 'handlers/bootstrap.js'), join(app.dir, 'handlers/bootstrap.ts'))
    await until(() => app.events('reloaded').length > 0)
    expect((await app.get('/pay')).status).to.equal(401)
  })

  it('goes on SIGHUP, which vouches for no file that vanishes later @soak', async () => {
    const dir = makeFolder({
      ...APP,
      'manifests/p.yaml': 'policies: { p: { under: /pay, middleware: auth } }',
    })
    const server = Object.assign(
      await serve(dir, ['--settle', '10ms', '--admin-port', '0', '--workers', '2']),
      { dir },
    )
    remove(server, 'manifests/p.yaml')
    await lastRejection(server)
    server.child.kill('SIGHUP')
    await until(() => server.events('reloaded').length === 1)
    expect((await server.admin.get('/metrics')).text).to.match(/^waybill_weakened_reloads_total 1$/m)
    const known = server.events('rejected').length
    remove(server, 'manifests/guard.yaml')
    await until(() => server.events('rejected').length > known)
    expect((await server.get('/pay')).status).to.equal(401)
  })
})

describe('a manifest that is empty', () => {
  it('is a warning at a start that has nothing to compare, and an error if it had content', async () => {
    const app = await startApp({ ...APP, 'manifests/empty.yaml': '' })
    expect(app.logs[0].diagnostics[0]).to.include({
      severity: 'warning',
      code: 'EMPTY_FILE',
      file: 'manifests/empty.yaml',
    })
    expect((await app.edit({ 'manifests/guard.yaml': ' \r\n' })).diagnostics[0].code).to.equal('EMPTIED_FILE')
  })
})

describe('the wait for files to settle', () => {
  const FOREVER = 600_000
  const route = 'routes:\n  - post: /\n    respond: {}\n'
  const code = { 'handlers/middleware/auth.ts': REFUSE, 'handlers/may.ts': 'export default () => false' }

  for (const [what, before, edit] of [
    ['middleware on the last route', route, { 'manifests/a.yaml': `${route}    middleware: auth\n` }],
    ['`authorize`', route, { 'manifests/a.yaml': `${route}    request: { authorize: may }\n` }],
    ['rules', route, { 'manifests/a.yaml': `${route}    request: { body: { a: required } }\n` }],
    [
      'a new file with global middleware and a policy',
      route,
      { 'manifests/b.yaml': 'globalMiddleware: auth\npolicies: { p: { middleware: auth } }' },
    ],
    [
      'a `without` that is gone',
      `globalMiddleware: auth\n${route}    without: auth\n`,
      { 'manifests/a.yaml': `globalMiddleware: auth\n${route}` },
    ],
    [
      'a guarded group around a route',
      route,
      { 'manifests/a.yaml': 'routes: [{ group: /, middleware: auth, routes: [{ post: /, respond: {} }] }]' },
    ],
  ]) {
    it(`is spared an edit that only adds ${what}`, async () => {
      const app = await watch({ ...code, 'manifests/a.yaml': before }, { settle: FOREVER })
      for (const [file, text] of Object.entries(edit)) saveByRename(app.dir, file, text)
      await until(async () => (await app.post('/')).status > 400)
      expect(app.events('waiting')).to.eql([])
    })
  }

  it('is logged only for debugging when it is too short to notice', async () => {
    const app = await watch({ ...code, 'routes.yaml': route }, { settle: 50 })
    saveByRename(app.dir, 'routes.yaml', `${route}    middleware: auth\n  - { get: /new, respond: {} }\n`)
    expect((await until(() => app.events('waiting')[0])).level).to.equal('debug')
  })

  it('is logged with its reason, and counts in the time of the reload', async () => {
    const app = await watch({ ...code, 'routes.yaml': route }, { settle: 300 })
    saveByRename(app.dir, 'routes.yaml', `${route}    middleware: auth\n  - { get: /new, respond: {} }\n`)
    const { ms } = await until(() => app.events('reloaded')[0])
    expect(app.events('waiting')[0].reason).to.equal('routes.yaml ends differently, and may be half-written')
    expect(ms).to.be.at.least(300)
  })
})

describe('a deploy that copies file by file, in any order and with long pauses', () => {
  const SETTLE_MS = 10
  const GUARDED = ['/pay', '/admin/keys', '/form']
  const routesOf = (version, guard) => ({
    pay: `routes:\n  - get: /pay\n    respond: { text: pay ${version} }\n${guard ? `    middleware: [${guard}]\n` : ''}`,
    admin: `routes:\n  - group: /admin\n    routes:\n      - include: _keys.yaml\n    middleware: [staff]\n`,
    form: `routes:\n  - get: /form\n    respond: { text: form ${version} }\n    without: auth\n    middleware: [csrf]\n`,
    home: `routes:\n  - { get: /, without: auth, respond: { text: v${version} } }\n`,
  })
  const appOf = (version, manifests) => ({
    ...Object.fromEntries(
      Object.entries(manifests).map(([name, text]) => [`manifests/${name}-${version}.yaml`, text]),
    ),
    'manifests/_keys.yaml': `routes:\n  - { get: /keys, respond: { text: keys ${version} } }\n`,
    'manifests/always.yaml': '# A folder without any manifest would be rejected for that.\n',
    ...Object.fromEntries(
      ['auth', 'staff', 'csrf'].map((name) => [`handlers/middleware/${name}.ts`, `${REFUSE} // ${version}`]),
    ),
  })

  /** Each file's steps keep their order, and those of different files are mixed at random. */
  async function deploy({ before, after, stepsFor, options, runs }) {
    const files = [...new Set([...Object.keys(before), ...Object.keys(after)])]
    const turns = files.flatMap((file) => stepsFor(file).map(() => file))
    const orders = fc.sample(fc.shuffledSubarray(turns, { minLength: turns.length }), {
      seed: 20261220,
      numRuns: 4 * runs,
    })
    let [rejections, reloads] = [0, 0]
    for (const [run, order] of orders.entries()) {
      // Steps that were seen as one prove less, and further orders make up for them.
      if (run >= runs && Math.min(rejections, reloads) >= runs) break
      const started = performance.now()
      const app = await watch(before, { settle: SETTLE_MS, ...options })
      // A pause must outlast a load, or the steps would all be seen as one. A start shows how slow the machine is.
      const longestPauseMs = 25 * SETTLE_MS + 3 * (performance.now() - started)
      const load = keepAsking(app.url, GUARDED, 1)
      const steps = new Map(files.map((file) => [file, stepsFor(file)]))
      for (const file of order) {
        const outcomes = () =>
          app.logs.filter(({ event }) => ['reloaded', 'rejected', 'restored'].includes(event)).length
        const known = outcomes()
        steps.get(file).shift()(join(app.dir, file))
        // Some steps change nothing that is loaded, and so have no outcome.
        await until(() => outcomes() > known, longestPauseMs).catch(() => {})
        const seen = load.answers.length
        await until(() => load.answers.length > seen + GUARDED.length)
      }
      await until(async () => (await app.get('/')).text === 'v2')
      for (const path of GUARDED) await statusBecomes(app, path, 401)
      const open = (await load.stop()).filter(({ status }) => status !== 401 && status !== 404)
      expect(open.slice(0, 1), order.join()).to.eql([])
      await app.waybill.close()
      rejections += app.events('rejected').length
      reloads += app.events('reloaded').length
    }
    expect(Math.min(rejections, reloads)).to.be.at.least(runs)
  }

  const unlink = (path) => rmSync(path)
  const renameIn = (text) => (path) => {
    mkdirSync(dirname(path), { recursive: true })
    writeFileSync(join(dirname(path), '.new'), text)
    renameSync(join(dirname(path), '.new'), path)
  }

  it('never opens a guarded route when files are renamed or vanish for a while @soak', async () => {
    const [before, after] = [1, 2].map((version) =>
      appOf(version, { ...routesOf(version), guard: 'globalMiddleware: [auth]\n' }),
    )
    const stepsFor = (file) => [
      ...(file in before ? [unlink] : []),
      ...(file in after ? [renameIn(after[file])] : []),
    ]
    await deploy({ before, after, stepsFor, runs: 6 })
  })

  it('never does under a policy, even when guards move between files that are written in halves @soak', async () => {
    const outside = makeFolder()
    writeFiles(outside, {
      'p.yaml': `policies:\n  all: { middleware: { anyOf: [auth, staff, csrf] }, except: GET / }`,
    })
    const named = (app) =>
      Object.fromEntries(Object.entries(app).map(([file, text]) => [file.replace(/-\d/, ''), text]))
    const before = named(appOf(1, { ...routesOf(1), guard: 'globalMiddleware: [auth]\n' }))
    const after = named(appOf(2, { ...routesOf(2, 'auth'), guard: '# Each route has its own now.\n' }))
    const allButLastLine = (text) => (path) => writeFileSync(path, text.replace(/[^\n]*\n?$/, ''))
    const stepsFor = (file) => [allButLastLine(after[file]), (path) => writeFileSync(path, after[file])]
    await deploy({ before, after, stepsFor, options: { policies: join(outside, 'p.yaml') }, runs: 4 })
  })
})
