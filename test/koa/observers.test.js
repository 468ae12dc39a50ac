import { once } from 'node:events'
import { createServer } from 'node:http'
import { expect } from 'chai'
import { blocksOf, read } from '../docs/pages.js'
import { startApp } from '../support/app.js'
import { serve } from '../support/cli.js'
import { folderWith, writeFiles } from '../support/files.js'
import { afterTest } from '../support/hooks.js'
import { until } from '../support/wait.js'

const APP = {
  'routes.yaml': `
    globalMiddleware: logger
    routes:
      - { get: '/users/{id}', handler: users.show }
      - { get: /broken, handler: users.broken }
  `,
  'handlers/users.ts': `
    export const show = async (ctx) => {
      await new Promise(setImmediate)
      ctx.log.info({ event: 'shown' }, 'shown')
      return 'ok'
    }
    export const broken = (ctx) => { throw new Error('no luck with ' + ctx.env.API_TOKEN) }
  `,
}

/** A file as the manual shows it. */
const recipe = (title) => ({
  [title]: blocksOf(read('docs/observability.md')).find((block) => block.title === title).text,
})

/** Stands in for a collector or for Sentry, and keeps what it is sent. */
async function startReceiver() {
  const bodies = []
  const server = createServer((req, res) => {
    req.toArray().then(
      (chunks) => {
        bodies.push(Buffer.concat(chunks).toString())
        res.end('{}')
      },
      // The sender may be killed in the middle of a request when its test is over.
      () => {},
    )
  }).listen(0, '127.0.0.1')
  afterTest(() => server.close().closeAllConnections())
  await once(server, 'listening')
  return { bodies, host: `127.0.0.1:${server.address().port}` }
}

describe("the manual's recipe for OpenTelemetry", () => {
  for (const workers of ['1', '2']) {
    it(`names spans by route, records errors and marks the log, with ${workers} worker(s)`, async () => {
      const { bodies, host } = await startReceiver()
      const dir = folderWith(['@opentelemetry'], { ...APP, ...recipe('tracing.mjs') })
      const env = {
        NODE_OPTIONS: `--import ${dir}/tracing.mjs`,
        OTEL_EXPORTER_OTLP_ENDPOINT: `http://${host}`,
        OTEL_BSP_SCHEDULE_DELAY: '10',
        API_TOKEN: 'hunter2-hunter2',
      }
      const server = await serve(dir, ['--workers', workers], { env })
      for (const path of ['/users/7', '/broken', '/nowhere']) await server.get(path)

      const spans = () =>
        bodies.flatMap((body) =>
          JSON.parse(body).resourceSpans.flatMap((it) => it.scopeSpans.flatMap((scope) => scope.spans)),
        )
      const spanNamed = (name) => until(() => spans().find((span) => span.name === name))
      const shown = await spanNamed('GET /users/{id}')
      expect(shown.attributes).to.deep.include({ key: 'http.route', value: { stringValue: '/users/{id}' } })
      expect(await until(() => server.events('shown')[0])).to.include({ trace_id: shown.traceId })
      expect(await until(() => server.events('request').find(({ path }) => path === '/users/7'))).to.include({
        trace_id: shown.traceId,
      })

      const broken = await spanNamed('GET /broken')
      expect(broken.events.map(({ name }) => name)).to.eql(['exception'])
      expect(JSON.stringify(broken.events))
        .to.include('no luck with ${API_TOKEN}')
        .and.include('handlers/users.ts:6')
      expect(bodies.join()).to.not.include('hunter2')
      expect((await spanNamed('GET')).events).to.eql([])
    })
  }
})

describe("the manual's recipe for Sentry", () => {
  it('reports an error once, also after the code is edited @soak', async () => {
    const { bodies, host } = await startReceiver()
    const dir = folderWith(['@sentry/node'], { ...APP, ...recipe('handlers/bootstrap.ts') })
    const server = await serve(dir, [], { env: { SENTRY_DSN: `http://key@${host}/1`, API_TOKEN: 'x' } })
    writeFiles(dir, { 'handlers/other.ts': 'export default 1' })
    await until(() => server.events('reloaded')[0])
    await server.get('/broken')
    await until(() => bodies.some((body) => body.includes('no luck with x')))
    server.child.kill('SIGTERM')
    await server.exit
    expect(bodies.filter((body) => body.includes('"exception"'))).to.have.length(1)
  })
})

describe("Koa's `error` event", () => {
  const listening = (version) => `
    export default (app) => app.koa.on('error', (error, ctx) => app.log.info({ event: 'heard', version: ${version}, path: ctx.path }, error.message))
  `
  const heard = (app) => app.events('heard').map(({ version, path }) => [version, path])

  it('reaches the listeners of the live code alone, and those of the server', async () => {
    const app = await startApp({ ...APP, 'handlers/bootstrap.ts': listening(1) })
    const errors = []
    app.waybill.koa.on('error', (error) => errors.push(error.message))
    await app.get('/broken')
    await app.edit({ 'handlers/bootstrap.ts': listening(2) })
    await app.edit({ 'handlers/bootstrap.ts': `${listening(3).trim()}.nope()` })
    await app.get('/broken', { headers: { 'x-inertia': 'true' } })
    await app.get('/nowhere')
    expect(heard(app)).to.eql([
      [1, '/broken'],
      [2, '/broken'],
    ])
    expect(errors).to.have.length(2)
    expect(app.logs.filter(({ err }) => err?.message.startsWith('no luck'))).to.have.length(2)
  })

  it('still lets the response out when a listener throws', async () => {
    const app = await startApp(APP)
    app.waybill.koa.on('error', () => JSON.parse('{'))
    expect(await app.get('/broken')).to.include({ status: 500 })
    expect(app.logs.map(({ err }) => err?.name)).to.include('SyntaxError')
  })
})

describe('middleware that leaves a request unanswered', () => {
  for (const [source, status, fault] of [
    ['async (ctx, next) => { next() }', 200, 'did not await next()'],
    ['async () => {}', 404, 'neither called next() nor answered'],
    ['() => {}', 404, 'neither called next() nor answered'],
  ]) {
    it(`is named in the log: ${source}`, async () => {
      const app = await startApp({
        ...APP,
        'routes.yaml': `routes: [{ get: /, middleware: [timing, sloppy, timing], handler: users.show }]`,
        'handlers/middleware/sloppy.ts': `export default ${source}`,
      })
      expect(await app.get('/')).to.include({ status })
      expect(app.events('silent-middleware').map(({ msg }) => msg)).to.eql([
        `the middleware \`sloppy\` ${fault}`,
      ])
    })
  }
})
