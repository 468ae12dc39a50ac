import { spawn } from 'node:child_process'
import { once } from 'node:events'
import { existsSync, openSync, closeSync } from 'node:fs'
import { Agent } from 'node:http'
import { expect } from 'chai'
import { BIN, serve } from '../support/cli.js'
import { makeFolder } from '../support/files.js'
import { afterTest } from '../support/hooks.js'
import { clientFor } from '../support/http.js'
import { describeWith } from '../support/needs.js'
import { until } from '../support/wait.js'

const files = {
  'routes.yaml': 'routes: [{ get: /, handler: a.run }]',
  'handlers/bootstrap.ts': `export default (app) => app.singleton('log', () => app.log)`,
  'handlers/a.ts': `
    export function run({ resolve, query: { id, size, count = 1 } }) {
      for (let at = 0; at < count; at++) resolve('log').info({ event: 'line', id, filler: 'x'.repeat(size) }, 'a line')
      console.log('{"event":"printed"}')
    }
  `,
}

const droppedIn = async (admin) =>
  Number(/^waybill_log_lines_dropped_total (\d+)/m.exec((await admin.get('/metrics')).text)?.[1])

describe('the log', () => {
  it('has every line of two workers, whole, behind a reader that falls behind @soak', async () => {
    const server = await serve(makeFolder(files), ['--workers', '2'])
    const agent = new Agent({ keepAlive: true, maxSockets: 8 })
    afterTest(() => agent.destroy())
    server.child.stdout.pause()
    const slowly = setInterval(() => server.child.stdout.read(), 20)
    afterTest(() => clearInterval(slowly))
    const ids = Array.from({ length: 600 }, (_, at) => String(at))
    await Promise.all(ids.map((id) => server.get(`/?id=${id}&size=${id % 2 ? 9000 : 100}`, { agent })))
    server.child.kill('SIGTERM')
    expect(await server.exit).to.equal(0)

    const lines = server.stdout
      .trimEnd()
      .split('\n')
      .map((line) => JSON.parse(line))
    expect(lines.filter(({ event }) => event === 'line').map(({ id }) => id)).to.have.members(ids)
    expect(lines.filter(({ event }) => event === 'printed')).to.have.length(ids.length)
  })

  it('has the last lines before `process.exit`, behind a slow reader', async () => {
    const ending = files['handlers/a.ts'].replace(/console.log.*/, 'process.exit(3)')
    const server = await serve(makeFolder({ ...files, 'handlers/a.ts': ending }))
    await server.get('/?size=1000&count=2000').catch(() => {})
    expect([await server.exit, server.events('line').length]).to.eql([3, 2000])
  })

  it('does not hold up a stop for a child process that shares the output of a worker @soak', async () => {
    const spawning = `
      import { spawn } from 'node:child_process'
      export const run = () => spawn(process.execPath, ['-e', 'setTimeout(() => {}, 600000)'], { stdio: ['ignore', 1, 'ignore'] }).pid
    `
    const server = await serve(makeFolder({ ...files, 'handlers/a.ts': spawning }), [
      '--workers',
      '2',
      '--shutdown-timeout',
      '10m',
    ])
    const pid = (await server.get('/')).json
    afterTest(() => process.kill(pid))
    server.child.kill('SIGTERM')
    await until(() => server.ended)
    expect(await server.exit).to.equal(0)
  })

  for (const workers of ['1', '2']) {
    it(`drops and counts what a pipe that nobody reads cannot take, and stops on time (${workers} workers) @soak`, async () => {
      const server = await serve(makeFolder(files), [
        '--workers',
        workers,
        '--admin-port',
        '0',
        '--shutdown-timeout',
        '1s',
      ])
      const flood = async () => {
        server.child.stdout.pause()
        const before = await droppedIn(server.admin)
        for (let count = 0; count < 20; count++)
          expect((await server.get('/?size=10000&count=100')).status).to.equal(204)
        return until(async () => (await droppedIn(server.admin)) > before)
      }
      await flood()
      server.child.stdout.resume()
      await until(() => server.stdout.includes('could not be written"}\n'))
      // A worker may pass on its last lines after the loss is reported.
      const accountedFor = () =>
        server.logs().reduce((sum, { event, lines = 0 }) => sum + (event === 'line' ? 1 : lines), 0)
      await until(() => accountedFor() >= 2000)
      expect(accountedFor()).to.be.within(2000, 2020)

      await flood()
      server.child.kill('SIGTERM')
      // Less than the timeout that holds without the flag.
      const signal = AbortSignal.timeout(9000)
      expect(await once(server.child, 'exit', { signal })).to.eql([0, null])
      server.child.stdout.resume()
      await until(() => /^[\d,]+ log lines could not be written\n$/.test(server.stderr))
    })
  }
})

/** Without a log, this is how a server on port 0 is found. */
const TELL_PORTS = `data:text/javascript,${encodeURIComponent(`
  import { Server } from 'node:net'
  const { listen } = Server.prototype
  Server.prototype.listen = function (...args) {
    this.once('listening', () => console.error('port ' + this.address().port))
    return listen.apply(this, args)
  }
`)}`

describeWith(existsSync('/dev/full'), 'this system has no /dev/full', 'a log on a full disk', () => {
  it('is counted, while the server answers and stops', async () => {
    const full = openSync('/dev/full', 'w')
    const child = spawn(
      process.execPath,
      ['--import', TELL_PORTS, BIN, 'serve', makeFolder(files), '--port', '0', '--admin-port', '0'],
      {
        stdio: ['ignore', full, 'pipe'],
      },
    )
    closeSync(full)
    afterTest(() => child.kill('SIGKILL'))
    let told = ''
    child.stderr.on('data', (text) => (told += text))
    const [, ...ports] = await until(() => /port (\d+)\n.*port (\d+)\n/s.exec(told))
    const [admin, server] = ports.map((port) => clientFor(`http://127.0.0.1:${port}`))
    expect((await server.get('/?size=1&count=50')).status).to.equal(204)
    expect(await droppedIn(admin)).to.equal(51)
    child.kill('SIGTERM')
    expect(await once(child, 'exit')).to.eql([0, null])
  })
})
