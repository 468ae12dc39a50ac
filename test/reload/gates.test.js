import { rmSync } from 'node:fs'
import { join } from 'node:path'
import { expect } from 'chai'
import { startApp } from '../support/app.js'
import { serve } from '../support/cli.js'
import { makeFolder, saveByRename, writeFiles } from '../support/files.js'
import { until } from '../support/wait.js'

const gate = (expectation = '{ status: 200 }') =>
  `tests:\n  - { name: Home answers, get: /, expect: ${expectation}, gate: true }\n`
const ROUTES =
  'routes: [{ get: /, handler: a.run, middleware: [logger, { throttle: { limit: 2, per: 1h } }] }]\n'
const code = (body) => ({
  'handlers/a.ts': `import { existsSync } from 'node:fs'\nexport const run = (ctx) => { ${body} }`,
})
const APP = { 'routes.yaml': ROUTES + gate(), ...code(`return 'old'`) }
const verdictOf = ({ status, diagnostics }) => [
  status,
  ...diagnostics.map(({ severity, code }) => `${severity} ${code}`),
]

describe('a gate', () => {
  it('rejects a handler that throws, and says why', async () => {
    const app = await startApp(APP, { env: { API_TOKEN: 'sesame-sesame' } })
    const { diagnostics } = await app.edit(code('throw new Error(`no ${ctx.env.API_TOKEN}`)'))
    expect(diagnostics).to.have.length(1)
    expect(diagnostics[0]).to.include({
      code: 'GATE_FAILED',
      line: 3,
      message: 'the gate `Home answers` failed on GET /: status: expected 200, got 500',
      hint: 'the app threw: no ${API_TOKEN}',
    })
    expect((await app.get('/')).text).to.equal('old')
  })

  for (const [what, body] of Object.entries({
    'never answers': 'return new Promise(() => {})',
    loops: 'while (true) {}',
    exits: 'process.exit(1)',
  })) {
    it(`rejects a handler that ${what}`, async () => {
      const app = await startApp(APP)
      expect((await app.edit(code(body))).status).to.equal('rejected')
      expect((await app.edit(code(`return 'new'`))).status).to.equal('reloaded')
    })
  }

  it('reads an endless stream only as far as it must', async () => {
    const app = await startApp(APP)
    const stream = code(`return (async function* () { yield 'hello'; await new Promise(() => {}) })()`)
    expect(
      verdictOf(await app.edit({ ...stream, 'routes.yaml': ROUTES + gate('{ contains: hello }') })),
    ).to.eql(['reloaded'])
  })

  it('only warns at a start, and where the live release has it and fails it too', async () => {
    const needy = (text) =>
      code(`if (existsSync(__dirname + '/.outage')) throw new Error('down'); return '${text}'`)
    const app = await startApp({ ...APP, ...needy('old'), 'handlers/.outage': '' })
    expect(app.logs.at(-1).diagnostics[0]).to.include({ severity: 'warning', code: 'GATE_FAILED' })
    expect(verdictOf(await app.edit(needy('new')))).to.eql(['reloaded', 'warning GATE_FAILED'])
    expect(verdictOf(await app.edit({ 'routes.yaml': ROUTES + gate('{ text: new }') }))).to.eql([
      'rejected',
      'error GATE_FAILED',
    ])
    rmSync(join(app.dir, 'handlers/.outage'))
    expect(verdictOf(await app.waybill.reload())).to.eql(['reloaded'])
  })

  it('is the only test that a server runs, or needs variables for', async () => {
    const other = '  - { name: Not a gate, get: "/${UNSET}", expect: { status: 418 } }\n'
    const app = await startApp(APP)
    expect(verdictOf(await app.edit({ 'routes.yaml': ROUTES + gate() + other }))).to.eql(['reloaded'])
  })

  for (const workers of ['1', '2']) {
    it(`is in no budget, metric or request log of ${workers} worker(s), which take an edit all or none`, async () => {
      const dir = makeFolder(APP)
      const server = await serve(dir, ['--workers', workers, '--admin-port', '0', '--settle', '0'])
      for (const [at, text] of ['a', 'b', 'c'].entries()) {
        saveByRename(dir, 'handlers/a.ts', code(`return '${text}'`)['handlers/a.ts'])
        await until(() => server.events('reloaded').length > at)
      }
      const last = server.events('worker-started').at(-1)?.worker ?? server.child.pid
      writeFiles(dir, code(`if (process.pid === ${last}) throw new Error('here'); return 'd'`))
      await until(() => server.events('rejected').length > 0)
      expect([(await server.get('/')).text, (await server.get('/')).text]).to.eql(['c', 'c'])
      await until(() => server.events('request').length >= 2)
      expect(server.events('request')).to.have.length(2)
      // A scrape does not wait long for a worker's counts.
      const counts = await until(async () => {
        const lines = (await server.admin.get('/metrics')).text.match(/^waybill_http_requests_total.*/gm)
        return lines?.some((line) => !line.endsWith(' 1')) && lines
      })
      expect(counts).to.eql(['waybill_http_requests_total{method="GET",route="/",status="200"} 2'])
    })
  }
})
