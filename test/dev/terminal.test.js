import { once } from 'node:events'
import { createServer } from 'node:net'
import { stripVTControlCharacters } from 'node:util'
import { expect } from 'chai'
import { unpainted } from '#server/diagnostics/colour.js'
import { readable } from '#server/log/readable.js'
import { freePortFrom } from '#server/process/ports.js'
import { BIN, launch, waybill } from '../support/cli.js'
import { makeFolder, saveByRename, writeFiles } from '../support/files.js'
import { afterTest } from '../support/hooks.js'
import { until } from '../support/wait.js'
import { onTerminal } from './dev.js'

const ESCAPE = '\x1b'
const APP = {
  'routes.yaml': 'routes: [{ get: /sql, handler: app.sql }]',
  'handlers/app.ts': `
    export async function sql({ db }) {
      return { rows: await db('nowhere').select() }
    }
  `,
}

describe('on a terminal', () => {
  it("serve has errors in red, with the app's frame first @soak", async () => {
    const running = onTerminal(makeFolder(APP), ['serve', '--port', '0'])
    await (await running.client()).get('/sql')
    await running.shows(/knex/)
    expect(running.stdout).to.include(`${ESCAPE}[31mGET /sql failed`)
    expect(stripVTControlCharacters(running.stdout))
      .to.match(/no such table: nowhere\n +at \S*sql \(handlers\/app.ts:2:\d+\)\n/)
      .and.not.include('await db(')
  })

  it('dev has the source of a failure and a line a request, and follows NO_COLOR @soak', async () => {
    const dir = makeFolder(APP)
    const running = onTerminal(dir, ['dev', '--port', '0'], { NO_COLOR: '1' })
    await (await running.client()).get('/sql')
    await running.shows(/GET \/sql 500 [\d.]+ ms/)
    expect(running.stdout)
      .to.include("> 2 |   return { rows: await db('nowhere')")
      .and.include('on http://localhost:')
    expect(running.stdout).to.not.include(ESCAPE)
    writeFiles(dir, { '.env': 'NEW=1' })
    await running.shows(/\.env has changed/)
  })

  it('dev waits for a mistake to be mended, and then runs the code once @soak', async () => {
    const dir = makeFolder({
      'routes.yaml': 'routes: [{ get: /, respond: { text: Mended }, middleware: loger }]',
      'handlers/bootstrap.ts': 'export default (app) => app.log.info({ step: 1 }, "booted")',
      'migrations/1_first.ts': 'export const up = () => { throw new Error("not yet") }',
    })
    const running = onTerminal(dir, ['dev', '--port', '0'], { NO_COLOR: '1' })
    await running.shows(/MIGRATION_FAILED: not yet/)
    writeFiles(dir, { 'migrations/1_first.ts': 'export const up = (knex) => knex.raw("select 1")' })
    await running.shows(/did you mean `logger`/)
    saveByRename(dir, 'routes.yaml', 'routes: [{ get: /, respond: { text: Mended } }]')
    expect((await (await running.client()).get('/')).text).to.equal('Mended')
    expect(running.stdout.match(/booted.*/g)).to.eql(['booted {"step":1}'])
    running.child.kill('SIGINT')
    expect(await running.exit).to.equal(0)
  })

  it("the log keeps its own level and time beside the app's fields of those names", () => {
    const line = '{"level":"info","time":"2026-01-01T00:00:00Z","level":3,"time":"x","msg":"got"}'
    expect(readable(line, (_style, text) => text)).to.match(/^\d\d:\d\d:00 info {2}got\n$/)
  })

  it("the log shows a client's control characters harmlessly", () => {
    const text = `/${ESCAPE}[2J\x9b1m\r`
    const time = new Date().toISOString()
    for (const fields of [
      { event: 'request', path: text, ms: 1 },
      { msg: text, more: text },
      { err: { stack: text } },
    ]) {
      const shown = readable(JSON.stringify({ time, level: 'info', ...fields }), unpainted)
      expect(shown)
        .to.include('[2J')
        .and.not.match(/[^\P{Cc}\n]/u)
    }
  })
})

describe('waybill dev through a pipe', () => {
  it('is coloured with FORCE_COLOR', async () => {
    const args = [BIN, 'dev', makeFolder(APP), '--port', '0']
    const running = launch(process.execPath, args, { env: { FORCE_COLOR: '1' } })
    const [url] = await until(() => /http:\/\/localhost:\d+/.exec(running.stdout))
    await fetch(`${url.replace('localhost', '127.0.0.1')}/missing`)
    await until(() => running.stdout.includes(`/missing ${ESCAPE}[33m404`))
  })

  it('exits on a mistake', async () => {
    const { code, stderr } = await waybill(['dev', makeFolder('routes: 1')], { env: { FORCE_COLOR: '0' } })
    expect([code, stderr.includes('BAD_VALUE')]).to.eql([1, true])
  })
})

describe('a port that is taken', () => {
  it('gives way to a later one, unless it was chosen @soak', async () => {
    const holder = createServer().listen(0, '127.0.0.1')
    await once(holder, 'listening')
    afterTest(() => holder.close())
    const { port } = holder.address()
    expect(await freePortFrom({ port, host: '127.0.0.1' })).to.be.above(port)
    const running = onTerminal(makeFolder(APP), ['dev'], { PORT: String(port) })
    expect(await running.exit).to.equal(1)
    expect(running.stderr).to.include('choose another with --port')
  })
})
