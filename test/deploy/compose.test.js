import { existsSync } from 'node:fs'
import { join } from 'node:path'
import { expect } from 'chai'
import { parseDuration } from '#server/manifest/units.js'
import { BIN, launch, listening, waybill } from '../support/cli.js'
import { describeOnDatabases } from '../support/databases.js'
import { makeFolder, ROOT } from '../support/files.js'
import { IMAGE_ENV, instruction, LOCAL_PORTS, readYaml, settingsWith } from './image.js'

/** Fills in `${NAME:-default}` and `${NAME:?message}` as Compose does. */
function interpolate(file, values) {
  const fill = (_, name, kind, rest) => values[name] ?? (kind === '-' ? rest : expect.fail(rest))
  return JSON.parse(JSON.stringify(file).replace(/\$\{(\w+):([-?])([^}]*)\}/g, fill))
}

const { services, volumes } = interpolate(readYaml('deploy/compose.yaml'), {
  POSTGRES_PASSWORD: 'chosen',
  APP_KEY: 'a long random key',
})
const { waybill: server, migrate, postgres } = services
const [appDir, mountPath] = server.volumes[0].split(':')

describe('the Compose file', () => {
  it('refers only to services, volumes and files that exist', () => {
    for (const { depends_on: needed = {} } of Object.values(services)) {
      for (const [name, { condition }] of Object.entries(needed)) {
        expect(services).to.have.property(name)
        if (condition === 'service_healthy')
          expect(services[name]).to.have.nested.property('healthcheck.test')
      }
    }
    const [stateVolume, statePath] = server.volumes[1].split(':')
    expect(volumes).to.have.keys(stateVolume, ...postgres.volumes.map((volume) => volume.split(':')[0]))
    expect(settingsWith(server.environment).stateDir).to.equal(statePath)
    expect(existsSync(join(ROOT, 'deploy', server.build, 'Dockerfile'))).to.equal(true)
    expect(mountPath).to.equal(instruction('WORKDIR').at(-1))
  })

  it('points Waybill at its own PostgreSQL and Redis', () => {
    const { hostname, username, password, pathname } = new URL(server.environment.DATABASE_URL)
    expect(services[hostname].environment).to.eql({
      POSTGRES_USER: username,
      POSTGRES_PASSWORD: password,
      POSTGRES_DB: pathname.slice(1),
    })
    expect(services[new URL(server.environment.REDIS_URL).hostname].image).to.match(/^redis:/)
  })

  it("publishes the image's ports, and waits out the shutdown", () => {
    const { port, adminPort, drainDelay, shutdownTimeout } = settingsWith(server.environment)
    expect(server.ports.map((mapping) => Number(mapping.split(':').at(-1)))).to.eql([port, adminPort])
    expect(parseDuration(server.stop_grace_period)).to.be.above(drainDelay + shutdownTimeout)
  })
})

describeOnDatabases(
  "the Compose file's commands",
  (database) => {
    it('migrate the mounted example, and then serve it', async () => {
      const urls = { DATABASE_URL: await database(), REDIS_URL: process.env.TEST_REDIS_URL ?? '' }
      const optionsOf = ({ environment }) => ({
        cwd: join(ROOT, 'deploy', appDir),
        env: { ...IMAGE_ENV, ...environment, ...urls, ...LOCAL_PORTS, WAYBILL_STATE_DIR: makeFolder() },
      })
      expect(await waybill(migrate.command, optionsOf(migrate))).to.include({ code: 0 })
      const running = await listening(launch(process.execPath, [BIN, ...server.command], optionsOf(server)))
      expect((await running.get('/posts/hello')).json).to.include({ title: 'Hello' })
    })
  },
  ['PostgreSQL'],
)
