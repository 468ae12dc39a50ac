import { once } from 'node:events'
import { request } from 'node:http'
import { expect } from 'chai'
import { startApp } from '../support/app.js'
import { serve } from '../support/cli.js'
import { makeFolder, saveByRename } from '../support/files.js'
import { keepAsking } from '../support/load.js'
import { until } from '../support/wait.js'

describe('a reload', () => {
  const files = (version) => ({
    'handlers/bootstrap.ts': `
      export default (app) => {
        app.singleton('service', () => '${version}', { dispose: (name) => app.log.info({ event: 'disposed', name }, '') })
        app.bind('home', () => app.route('home'))
      }
    `,
    'handlers/app.ts': `
      let count = 0
      export const visit = ({ resolve }) => [++count, resolve('service'), resolve('home')]
      export const upload = ({ resolve, route }) => [resolve('service'), route('home')]
    `,
    'handlers/middleware/note.ts': `export default (ctx, next) => { ctx.res.writeContinue(); return next() }`,
  })
  const manifest = (home) => ({
    'routes.yaml': `routes: [{ get: ${home}, name: home, handler: app.visit }, { post: /upload, handler: app.upload, middleware: note }]`,
  })

  it('keeps module state and services when only manifests changed', async () => {
    const app = await startApp({ ...files('one'), ...manifest('/a') })
    expect((await app.get('/a')).json).to.eql([1, 'one', '/a'])
    await app.edit(manifest('/b'))
    expect((await app.get('/b')).json).to.eql([2, 'one', '/b'])
    expect(app.events('disposed')).to.eql([])
  })

  it('lets a request finish on its own release, and only then disposes the services', async () => {
    const app = await startApp({ ...files('one'), ...manifest('/a') })
    await app.get('/a')
    const slow = request(`${app.url}/upload`, {
      method: 'POST',
      headers: { 'content-length': 2 },
      agent: false,
    })
    slow.write('a')
    await once(slow, 'continue')

    await app.edit({ ...files('two'), ...manifest('/b') })
    expect((await app.get('/b')).json).to.eql([1, 'two', '/b'])
    expect(app.events('disposed')).to.eql([])
    const [response] = await once(slow.end('b'), 'response')
    expect(String(await response.toArray())).to.equal('["one","/a"]')
    await until(() => app.events('disposed').length > 0)
    await app.waybill.close()
    expect(app.events('disposed').map(({ name }) => name)).to.eql(['one', 'two'])
  })

  it('disposes what a failed bootstrap had made, and keeps the live release', async () => {
    const app = await startApp({ ...files('one'), ...manifest('/a') })
    const failing = files('two')['handlers/bootstrap.ts'].replace(
      "app.bind('home'",
      "app.resolve('service'); throw new Error('no'); app.bind('home'",
    )
    expect((await app.edit({ 'handlers/bootstrap.ts': failing })).status).to.equal('rejected')
    expect(app.events('disposed').map(({ name }) => name)).to.eql(['two'])
    expect((await app.get('/a')).json).to.eql([1, 'one', '/a'])
  })

  it('drops no request and mixes no releases in 200 edits under load, a fifth of them broken @long', async () => {
    const manifestOf = (version) => `
      routes:
        - { get: /, handler: app.run, middleware: [{ stamp: ${version} }, { headers: { Inner: ${version} } }] }
        - { get: /last, respond: {} }
    `
    const helperOf = (version) => `export const version = ${version} // the end`
    const dir = makeFolder({
      'routes.yaml': manifestOf(0),
      'handlers/_version.ts': helperOf(0),
      'handlers/app.ts': `import { version } from './_version.js'\nexport const run = () => String(version)`,
      'handlers/middleware/stamp.ts': `
        import { setTimeout } from 'node:timers/promises'
        import { version } from '../_version.js'
        export const create = (outer) => async (ctx, next) => {
          ctx.set({ Outer: outer, Code: version })
          await setTimeout(2)
          await next()
        }
      `,
    })
    const server = await serve(dir)
    const load = keepAsking(server.url, ['/'], 8)
    const live = { outer: '0', code: '0' }
    const published = new Set(['0 0'])
    for (let edit = 1; edit <= 200; edit++) {
      // Edits of a kind come in fives, the fourth broken, so each broken one is mended by the next.
      const [part, file, contentOf] =
        Math.ceil(edit / 5) % 2
          ? ['outer', 'routes.yaml', manifestOf]
          : ['code', 'handlers/_version.ts', helperOf]
      const broken = edit % 5 === 4
      saveByRename(dir, file, contentOf(broken ? `[${edit}` : edit))
      if (!broken) published.add(Object.values(Object.assign(live, { [part]: String(edit) })).join(' '))
      await until(() => server.events('reloaded').length + server.events('rejected').length >= edit)
      await until(() => load.answers.at(-1)?.headers[part] === live[part])
    }
    const answers = await load.stop()
    expect([server.events('reloaded').length, server.events('rejected').length]).to.eql([160, 40])
    expect(answers.filter(({ status }) => status !== 200)).to.eql([])
    expect(
      answers.filter(({ headers, text }) => headers.outer !== headers.inner || headers.code !== text),
    ).to.eql([])
    expect(new Set(answers.map(({ headers }) => `${headers.outer} ${headers.code}`))).to.eql(published)
  })

  it('frees old code: heap and handles are flat over 500 edits of a helper @soak', async () => {
    // Each version holds 800 KB, so keeping one in twenty would pass the bound.
    const helperOf = (version) => `export const ballast = new Array(100_000).fill(${version}.5) // the end`
    const dir = makeFolder({
      'routes.yaml': `
        globalMiddleware: [timing, { throttle: { limit: 100000 } }, pass]
        routes: [{ get: /, handler: app.run, request: { query: { a: "min:1" } } }, { get: /usage, handler: app.usage }]
      `,
      'handlers/_helper.ts': helperOf(0),
      'handlers/middleware/pass.ts': 'export default (ctx, next) => next()',
      'handlers/bootstrap.ts': `
        export default (app) => {
          app.singleton('timer', () => setInterval(() => {}, 1000), { dispose: clearInterval })
          app.resolve('timer')
        }
      `,
      'handlers/app.ts': `
        import { readdirSync } from 'node:fs'
        import { ballast } from './_helper.js'
        export const run = () => new Error().stack && ballast[0]
        export const usage = () => {
          gc()
          return { heap: process.memoryUsage().heapUsed, handles: process.getActiveResourcesInfo().length + readdirSync('/dev/fd').length }
        }
      `,
    })
    const server = await serve(dir, [], { node: ['--expose-gc'] })
    let early
    for (let edit = 1; edit <= 500; edit++) {
      saveByRename(dir, 'handlers/_helper.ts', helperOf(edit))
      await until(async () => (await server.get('/')).json === edit + 0.5)
      if (edit === 10) early = (await server.get('/usage')).json
    }
    const late = await until(async () =>
      [(await server.get('/usage')).json].find(({ handles }) => handles <= early.handles),
    )

    expect(late.heap - early.heap).to.be.below(20 * 2 ** 20)
  })
})
