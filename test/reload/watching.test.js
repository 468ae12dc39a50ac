import {
  appendFileSync,
  chmodSync,
  linkSync,
  mkdirSync,
  renameSync,
  rmSync,
  symlinkSync,
  utimesSync,
  writeFileSync,
} from 'node:fs'
import { join } from 'node:path'
import { expect } from 'chai'
import { startApp } from '../support/app.js'
import { makeFolder, saveByRename, writeFiles } from '../support/files.js'
import { keepAsking } from '../support/load.js'
import { until } from '../support/wait.js'

const manifest = (text) =>
  `routes:\n  - { get: /, respond: { text: ${text} } }\n  - { get: /last, respond: {} }\n`
const answers = (app, text) => until(async () => (await app.get('/')).text === text)

for (const [mode, options] of Object.entries({ 'by events': {}, 'by polling': { poll: 20 } })) {
  describe(`watching ${mode}`, () => {
    const watch = (files, more) => startApp(files, { watch: true, settle: 50, ...options, ...more })

    it('follows a ConfigMap through several swaps, for manifests and handlers', async () => {
      const dir = makeFolder()
      const publish = (version) => {
        const files = {
          manifests: { 'routes.yaml': `${manifest(`v${version}`)}  - { get: /code, handler: a.run }\n` },
          handlers: { 'a.ts': `export const run = () => 'v${version}'` },
        }
        for (const [folder, content] of Object.entries(files)) {
          const at = (name) => join(dir, folder, name)
          writeFiles(at(`..v${version}`), content)
          symlinkSync(`..v${version}`, at('..data_tmp'))
          renameSync(at('..data_tmp'), at('..data'))
          if (version === 0) for (const name of Object.keys(content)) symlinkSync(`..data/${name}`, at(name))
          rmSync(at(`..v${version - 1}`), { recursive: true, force: true })
        }
      }
      publish(0)
      const app = await watch({}, { dir })
      for (const version of [1, 2, 3, 4]) {
        publish(version)
        await answers(app, `v${version}`)
        await until(async () => (await app.get('/code')).text === `v${version}`)
      }
      expect(app.events('reloaded').at(-1).routes).to.equal(3)
      expect(app.events('rejected')).to.eql([])
    })

    it('reloads once for each save by rename, and never for editor files, touch or chmod', async () => {
      const app = await watch({ 'manifests/routes.yaml': manifest('a') })
      const path = join(app.dir, 'manifests/routes.yaml')
      for (const text of ['b', 'c']) {
        writeFiles(join(app.dir, 'manifests'), {
          '.routes.yaml.swp': text,
          'routes.yaml~': text,
          '#routes.yaml#': text,
          4913: text,
        })
        utimesSync(path, new Date(), new Date())
        chmodSync(path, 0o600)
        expect((await app.waybill.reload()).status).to.equal('unchanged')
        saveByRename(app.dir, 'manifests/routes.yaml', manifest(text))
        await answers(app, text)
      }
      // A release answers before it is logged, and closing waits for the load to end.
      await app.waybill.close()
      expect(app.logs.map(({ event }) => event)).to.eql(['reloaded', 'reloaded'])
    })

    it('sees a single file that is written through another of its names, as a mounted one is', async () => {
      const [outside, dir] = [makeFolder(manifest('a')), makeFolder()]
      linkSync(join(outside, 'routes.yaml'), join(dir, 'routes.yaml'))
      const app = await watch({}, { dir })
      for (const text of ['b', 'c']) {
        writeFileSync(join(outside, 'routes.yaml'), manifest(text))
        await answers(app, text)
      }
    })

    it('outlasts a folder that vanishes and returns', async () => {
      const app = await watch({ 'manifests/routes.yaml': manifest('a') })
      rmSync(app.dir, { recursive: true })
      await until(() => app.events('rejected').length > 0)
      expect((await app.get('/')).text).to.equal('a')
      for (const text of ['b', 'c']) {
        writeFiles(app.dir, { 'manifests/routes.yaml': manifest(text) })
        await answers(app, text)
      }
    })

    it('keeps all old routes while one of ten files is misindented, and takes the mend', async () => {
      const file = (at, text, indent = '    ') => [
        `manifests/${at}.yaml`,
        `routes:\n  - get: /${at}\n${indent}respond: { text: ${text} }\n`,
      ]
      const app = await watch(Object.fromEntries(Array.from({ length: 10 }, (_, at) => file(at, 'old'))))
      writeFiles(app.dir, Object.fromEntries([file(3, 'new', '   '), file(4, 'new')]))
      await until(() => app.events('rejected').length > 0)
      expect(app.events('rejected')[0].diagnostics[0].file).to.equal('manifests/3.yaml')
      for (const path of ['/0', '/3', '/4']) expect((await app.get(path)).text).to.equal('old')
      writeFiles(app.dir, Object.fromEntries([file(3, 'new')]))
      await until(async () => (await app.get('/4')).text === 'new')
    })

    it('loads what was missing once it appears: an import, an include, a static folder', async () => {
      const app = await watch({ 'routes.yaml': manifest('a') })
      writeFiles(app.dir, {
        'handlers/a.ts': `export { run } from '../lib/deep/run.js'`,
        'routes.yaml': 'routes: [{ get: "/{*p}", static: public }, { include: _more.yaml }]',
      })
      const codes = () =>
        app
          .events('rejected')
          .at(-1)
          ?.diagnostics.map(({ code }) => code)
          .sort()
          .join()
      await until(() => codes() === 'BAD_IMPORT,BAD_INCLUDE,BAD_STATIC')
      writeFiles(app.dir, { 'lib/deep/run.ts': `export const run = () => 'b'` })
      await until(() => codes() === 'BAD_INCLUDE,BAD_STATIC')
      writeFiles(app.dir, { '_more.yaml': 'routes: [{ get: /, handler: a.run }]' })
      await until(() => codes() === 'BAD_STATIC')
      mkdirSync(join(app.dir, 'public'))
      await answers(app, 'b')
    })

    it('ends on the last state, also when that comes during a reload', async () => {
      const app = await watch({ 'routes.yaml': manifest('a') })
      const bootstrap = `
        import { readFileSync, writeFileSync } from 'node:fs'
        const [file, last] = [new URL('../routes.yaml', import.meta.url), ${JSON.stringify(manifest('last'))}]
        export default () => readFileSync(file, 'utf8') === last || writeFileSync(file, last)
      `
      writeFiles(app.dir, { 'handlers/bootstrap.ts': bootstrap })
      await answers(app, 'last')
    })
  })
}

describe('a file that may be half-written', () => {
  const auth = { 'handlers/middleware/auth.ts': 'export default (ctx) => { ctx.status = 401 }' }
  const guarded = (path) => `  - get: ${path}\n    respond: { text: secret }\n    middleware: [auth]\n`
  const whole = `routes:\n  - { get: /, respond: { text: a } }\n${guarded('/old')}`
  const FOREVER = 600_000

  for (const [where, next] of Object.entries({
    "an old route's": whole.replace('text: a', 'text: b'),
    "a new route's": whole + guarded('/new'),
  })) {
    it(`never goes live, cut at any line, also just before ${where} middleware`, async () => {
      const app = await startApp({ ...auth, 'routes.yaml': whole }, { watch: true, settle: FOREVER })
      const load = keepAsking(app.url, ['/', '/old', '/new'], 1)
      const path = join(app.dir, 'routes.yaml')
      for (const line of ['', ...next.split(/(?<=\n)/)]) {
        ;(line === '' ? writeFileSync : appendFileSync)(path, line)
        const seen = load.answers.length
        await until(() => load.answers.length > seen + 60)
      }
      await app.waybill.reload()
      await until(async () => (await app.get('/')).text === 'b' || (await app.get('/new')).status === 401)
      const outcomes = new Set((await load.stop()).map(({ path, status }) => `${path} ${status}`))
      expect(['/ 200', '/old 401', '/new 404', '/new 401']).to.include.members([...outcomes])
    })
  }

  it('does not hold up an edit that no cut could explain', async () => {
    const grouped = (text) =>
      `routes:\n  - group: /\n    routes:\n      - { get: /, respond: { text: ${text} } }\n      - { get: /z, respond: {} }\n`
    for (const [before, after] of [
      [whole, whole.replace('text: a', 'html: b')],
      [
        whole.replace('get: /,', 'get: /first,'),
        whole
          .replace('  - {', '  - { get: /, respond: { text: b } }\n  - {')
          .replace('get: /, respond: { text: a', 'get: /first, respond: { text: a'),
      ],
      [grouped('a'), grouped('b')],
    ]) {
      const app = await startApp({ ...auth, 'routes.yaml': before }, { watch: true, settle: FOREVER })
      writeFiles(app.dir, { 'routes.yaml': after })
      await answers(app, 'b')
    }
  })

  it('waits also for code that has lost its end', async () => {
    const guard = (name) =>
      `const closed = new Set() // ${name}\nexport default (ctx, next) => closed.size ? ctx.throw(401) : next()\n`
    const end = 'closed.add(1)\n'
    const app = await startApp(
      { 'handlers/middleware/auth.ts': guard('a') + end, 'routes.yaml': whole },
      { watch: true, settle: FOREVER },
    )
    const load = keepAsking(app.url, ['/old'], 1)
    writeFiles(app.dir, { 'handlers/middleware/auth.ts': guard('b') })
    await until(() => load.answers.length > 1500)
    appendFileSync(join(app.dir, 'handlers/middleware/auth.ts'), end)
    await until(() => app.events('reloaded').length > 0)
    expect(new Set((await load.stop()).map(({ status }) => status))).to.eql(new Set([401]))
  })

  it('is rejected while it has zero bytes', async () => {
    const app = await startApp({ 'manifests/a.yaml': manifest('a'), 'manifests/b.yaml': '' })
    const { status, diagnostics } = await app.edit({ 'manifests/a.yaml': '' })
    expect([status, diagnostics.map(({ code, file }) => `${code} ${file}`)]).to.eql([
      'rejected',
      ['EMPTIED_FILE manifests/a.yaml'],
    ])
    expect((await app.edit({ 'manifests/a.yaml': '# on purpose' })).status).to.equal('reloaded')
  })
})
