import { expect } from 'chai'
import { serve } from '../support/cli.js'
import { makeFolder, saveByRename } from '../support/files.js'
import { clientFor } from '../support/http.js'
import { until } from '../support/wait.js'

const manifest = `
routes:
  - get: /users/{id}
    name: users.show
    respond: { text: ok }
  - post: /orders
    middleware: [{ bearer: { tokens: ["\${TOKEN}", written-out] } }]
    request: { body: { count: required|integer } }
    respond: { status: 201 }
`
const env = { TOKEN: 'hunter2' }

async function start(...args) {
  const dir = makeFolder(manifest)
  return Object.assign(await serve(dir, ['--admin-port', '0', '--settle', '20ms', ...args], { env }), { dir })
}

describe('the admin port', () => {
  it('is off unless it is set', async () => {
    expect((await serve(makeFolder(manifest), [], { env })).admin).to.equal(undefined)
  })

  it('shows the release, and a rejected edit until it is undone', async () => {
    const { admin, dir } = await start()
    const status = async () => (await admin.get('/status')).json
    const { release, rejected } = await status()
    expect([Object.keys(release), release.routes, rejected]).to.eql([['hash', 'loadedAt', 'routes'], 2, null])

    saveByRename(dir, 'routes.yaml', manifest.replace('name:', 'nmae:'))
    const broken = await until(async () => [await status()].find((it) => it.rejected))
    expect(broken.release).to.eql(release)
    expect(broken.rejected.diagnostics[0]).to.include({ file: 'routes.yaml', line: 3, code: 'UNKNOWN_KEY' })
    expect((await admin.get('/readyz')).status).to.equal(200)
    saveByRename(dir, 'routes.yaml', manifest)
    await until(async () => (await status()).rejected === null)
    expect((await admin.get('/metrics')).text).to.include('waybill_reloads_total{result="rejected"} 1')
  })

  it('labels metrics by route pattern, never by path @soak', async () => {
    const server = await start()
    for (const path of ['/users/1', '/users/2', '/nowhere']) await server.get(path)
    const metrics = await until(async () =>
      [(await server.admin.get('/metrics')).text].find((text) => text.includes('404')),
    )
    expect(metrics).to.include('waybill_http_requests_total{method="GET",route="/users/{id}",status="200"} 2')
    expect(metrics)
      .to.include('waybill_http_request_duration_seconds_count{method="GET",route="unmatched"} 1')
      .and.not.include('nowhere')
  })

  it('shows placeholders, and no secret @soak', async () => {
    const { admin } = await start()
    const texts = await Promise.all(
      ['/routes.json', '/openapi.json', '/activity.json'].map(async (path) => (await admin.get(path)).text),
    )
    expect(texts.join())
      .to.include('${TOKEN}')
      .and.include('"openapi":"3.1.0"')
      .and.not.match(/hunter2|written-out/)
  })

  it('beyond loopback, needs the token for all but the probes @soak', async () => {
    const closed = ['/', '/status', '/metrics', '/openapi.json', '/routes.json', '/activity.json']
    closed.push('/dom.js', '/page/status', '/page/routes', '/page/match?method=GET&url=/')
    const statuses = async (admin, paths, headers) =>
      (await Promise.all(paths.map((path) => admin.get(path, { headers })))).map(({ status }) => status)
    const onAllInterfaces = async (...args) =>
      clientFor((await start('--admin-host', '0.0.0.0', ...args)).admin.url.replace('0.0.0.0', '127.0.0.1'))
    const [guarded, tokenless] = [await onAllInterfaces('--admin-token', 'sesame'), await onAllInterfaces()]
    for (const admin of [guarded, tokenless]) {
      expect(await statuses(admin, ['/healthz', '/readyz'])).to.eql([200, 200])
      for (const authorization of ['', 'Bearer wrong'])
        expect(new Set(await statuses(admin, closed, { authorization }))).to.eql(new Set([401]))
    }
    for (const authorization of ['Bearer sesame', `Basic ${btoa('any:sesame')}`]) {
      expect(new Set(await statuses(guarded, closed, { authorization }))).to.eql(new Set([200]))
    }
  })

  it('on loopback, refuses a host name that is not its own', async () => {
    expect(
      (await (await start()).admin.get('/status', { headers: { host: 'rebound.example' } })).status,
    ).to.equal(401)
  })
})
