import { once } from 'node:events'
import { Agent, get } from 'node:http'
import { expect } from 'chai'
import { BIN, launch, listening, serve } from '../support/cli.js'
import { describeOnDatabases, scriptApp } from '../support/databases.js'
import { makeFolder, saveByRename, writeFiles } from '../support/files.js'
import { afterTest } from '../support/hooks.js'
import { clientFor, multipart } from '../support/http.js'
import { describeWithPrograms } from '../support/needs.js'
import { exchangeRaw, freePort } from '../support/servers.js'
import { until } from '../support/wait.js'

describeWithPrograms(['sh'], 'a process that is short of file descriptors', () => {
  it('recovers whatever it first needed meanwhile @soak', async () => {
    const routes = `routes:
  - { get: "/descriptors/{leave}", handler: a.hoard }
  - { post: /, handler: a.echo }
  - { get: /db, handler: a.query }
`
    const dir = makeFolder({
      'routes.yaml': routes,
      'handlers/a.ts': `
        import { closeSync, openSync } from 'node:fs'
        const held = []
        export function hoard({ params }) {
          try { for (;;) held.push(openSync('/dev/null')) } catch {}
          for (const descriptor of held.splice(0, Number(params.leave))) closeSync(descriptor)
        }
        export const echo = ({ request }) => Object.keys(request.body)
        export const query = ({ db }) => db.raw('select 1 as one')
      `,
    })
    const command = [
      '-c',
      'ulimit -n 200; exec "$@"',
      'sh',
      process.execPath,
      BIN,
      'serve',
      dir,
      '--port',
      '0',
      '--settle',
      '0',
    ]
    const server = await listening(launch('sh', command))
    const agent = new Agent({ keepAlive: true, maxSockets: 1 })
    afterTest(() => agent.destroy())
    const upload = await multipart([['file', new Blob(['x']), 'a.txt']])
    const inCharset = (name) => ({
      headers: { 'content-type': `application/json; charset=${name}` },
      body: '{}',
    })
    const statuses = async () => [
      (await server.post('/', { ...upload, agent })).status,
      (await server.post('/', { ...inCharset('shift_jis'), agent })).status,
      (await server.get('/db', { agent })).status,
    ]

    await server.get('/descriptors/0', { agent })
    expect(await statuses()).to.eql([500, 500, 500])
    await server.get('/descriptors/1', { agent })
    saveByRename(
      dir,
      'routes.yaml',
      `${routes}  - { put: /, respond: {}, middleware: { jwt: { secret: s } }, request: { bodySchema: {} } }`,
    )
    await until(() => server.events('rejected').length > 0)

    await server.get('/descriptors/200', { agent })
    expect(await statuses()).to.eql([200, 200, 200])
    await until(async () => (await server.put('/')).status === 401)
  })
})

describeOnDatabases('a server with a long migration', (database, name) => {
  it('is alive, and not ready @soak', async () => {
    // On SQLite a long statement holds its thread, as this loop does.
    const wait = name === 'SQLite' ? '' : 'await new Promise((resolve) => setTimeout(resolve, 10))'
    const dir = makeFolder(
      scriptApp({
        up: `console.log('migrating'); const { existsSync } = require('node:fs'); while (!existsSync('go')) { ${wait} }`,
      }),
    )
    const adminPort = await freePort()
    const flags = ['--migrate', '--port', '0', '--admin-port', adminPort]
    const server = launch(process.execPath, [BIN, 'serve', ...flags], {
      cwd: dir,
      env: { DATABASE_URL: await database() },
    })
    await until(() => server.stdout.includes('migrating'))
    const admin = clientFor(`http://127.0.0.1:${adminPort}`)
    const statuses = () =>
      Promise.all(['/healthz', '/readyz', '/status'].map(async (path) => (await admin.get(path)).status))
    expect(await statuses()).to.eql([200, 503, 503])
    writeFiles(dir, { go: '' })
    await listening(server)
    expect([await statuses(), server.events('migrated').length]).to.eql([[200, 200, 200], 1])
  })
})

describe('the metrics of 5,000 routes', () => {
  it('come in pieces, between which requests are answered @soak', async () => {
    const paths = Array.from({ length: 5000 }, (_, at) => `/r${at}`)
    const server = await serve(
      makeFolder(`routes: [${paths.map((path) => `{ get: ${path}, respond: {} }`)}]`),
      ['--admin-port', '0'],
    )
    await exchangeRaw(
      server.url,
      `${paths.map((path) => `GET ${path} HTTP/1.1\r\nHost: h\r\n`).join('\r\n')}Connection: close\r\n\r\n`,
    )
    const metrics = await until(async () => {
      const answer = await server.admin.get('/metrics')
      return (
        answer.text.match(/^waybill_http_request_duration_seconds_count.* 1$/gm).length === paths.length &&
        answer
      )
    })
    expect(metrics.text).to.include(
      'waybill_http_request_duration_seconds_bucket{le="+Inf",method="GET",route="/r4999"} 1\n',
    )

    // A reader that takes nothing leaves the rest unwritten, so a later request still gets into it.
    const [response] = await once(get(`${server.admin.url}/metrics`), 'response')
    expect((await server.get('/nowhere')).status).to.equal(404)
    expect(Buffer.concat(await response.toArray()).toString()).to.include(
      '_count{method="GET",route="unmatched"} 1',
    )
  })
})
