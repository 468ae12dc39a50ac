import { readdirSync } from 'node:fs'
import { join } from 'node:path'
import { expect } from 'chai'
import { readSettings } from '#server/cli/serve-flags.js'
import { run, serve } from '../support/cli.js'
import { makeFolder, ROOT } from '../support/files.js'
import { instruction, readText, settingsWith } from './image.js'

describe('the image', () => {
  const healthCheck = (env) => run(process.execPath, [join(ROOT, 'deploy/image/healthcheck.js')], { env })

  it('exposes the ports that it listens on, on every interface', () => {
    const { host, port, adminHost, adminPort } = settingsWith({})
    expect(instruction('EXPOSE').map(Number)).to.eql([port, adminPort])
    expect([host, adminHost]).to.eql(['0.0.0.0', '0.0.0.0'])
  })

  it('is healthy only while the admin port that the variables name answers @soak', async () => {
    const app = makeFolder('routes: [{ get: /, respond: { text: hi } }]')
    const server = await serve(app, ['--admin-port', '0'])
    const at = (url) => ({ WAYBILL_ADMIN_HOST: '0.0.0.0', WAYBILL_ADMIN_PORT: new URL(url).port })
    expect(await healthCheck(at(server.admin.url))).to.include({ code: 0 })
    expect(await healthCheck(at(server.url))).to.include({
      code: 1,
      stderr: 'unhealthy: /healthz answered 404\n',
    })
    server.child.kill()
    await server.exit
    expect(await healthCheck(at(server.admin.url))).to.include({ code: 1 })
  })

  it('says why it is unhealthy when the admin port is off', async () => {
    const { code, stderr } = await healthCheck({ WAYBILL_ADMIN_PORT: '' })
    expect(code).to.equal(1)
    expect(stderr).to.include('WAYBILL_ADMIN_PORT')
  })
})

describe('the deployment files', () => {
  it('name only variables that `serve` reads', () => {
    const read = new Set()
    readSettings({}, new Proxy({}, { get: (_, name) => void read.add(name) }))
    const kubernetes = readdirSync(join(ROOT, 'deploy/kubernetes')).map((name) => `deploy/kubernetes/${name}`)
    for (const file of ['Dockerfile', 'deploy/compose.yaml', 'docs/deployment.md', ...kubernetes]) {
      expect([...read], file).to.include.members(readText(file).match(/WAYBILL_[A-Z_]+/g) ?? [])
    }
  })
})
