import { existsSync, mkdirSync, renameSync, rmSync, symlinkSync } from 'node:fs'
import { join, posix } from 'node:path'
import { expect } from 'chai'
import { BIN, launch, listening, waybill } from '../support/cli.js'
import { makeFolder, writeFiles } from '../support/files.js'
import { until } from '../support/wait.js'
import { IMAGE_ENV, instruction, LOCAL_PORTS, readYaml, settingsWith } from './image.js'

const [configMap, deployment, service, secret] = [
  'configmap.yaml',
  'deployment.yaml',
  'service.yaml',
  'secret.yaml.example',
].map((name) => readYaml(`deploy/kubernetes/${name}`))
const { metadata: podMetadata, spec: pod } = deployment.spec.template
const [container] = pod.containers
const variables = Object.fromEntries(container.env.map(({ name, value }) => [name, value]))
const probes = [container.startupProbe, container.livenessProbe, container.readinessProbe]
const portNamed = (wanted) => container.ports.find(({ name }) => name === wanted)?.containerPort
const volume = pod.volumes.find((each) => each.configMap?.name === configMap.metadata.name)
const mount = container.volumeMounts.find(({ name }) => name === volume?.name)

/** Writes a version of a ConfigMap as the kubelet does: in a new folder, behind one swapped link. */
function project(folder, data, version) {
  writeFiles(join(folder, `..${version}`), data)
  symlinkSync(`..${version}`, join(folder, '..data_tmp'))
  renameSync(join(folder, '..data_tmp'), join(folder, '..data'))
  if (version > 1) rmSync(join(folder, `..${version - 1}`), { recursive: true })
  else for (const name of Object.keys(data)) symlinkSync(`..data/${name}`, join(folder, name))
}

/** The pod's app folder and variables. Only the keys that the Secret has can be filled in. */
function makePod(values) {
  const cwd = makeFolder()
  const folder = join(cwd, posix.relative(instruction('WORKDIR').at(-1), mount.mountPath))
  mkdirSync(folder, { recursive: true })
  project(folder, configMap.data, 1)
  const secrets = Object.entries(secret.stringData).map(([name, value]) => [name, values[name] ?? value])
  const local = { ...LOCAL_PORTS, WAYBILL_STATE_DIR: makeFolder() }
  return { cwd, folder, env: { ...IMAGE_ENV, ...Object.fromEntries(secrets), ...variables, ...local } }
}

async function startPod(changedVariables) {
  const { folder, ...options } = makePod({ API_TOKEN: 'for-clients', WAYBILL_ADMIN_TOKEN: 'for-operators' })
  Object.assign(options.env, changedVariables)
  const restart = () => listening(launch(process.execPath, [BIN, ...container.args], options))
  return { folder, stateDir: options.env.WAYBILL_STATE_DIR, server: await restart(), restart }
}

describe('the Kubernetes manifests', () => {
  it('refer only to objects, labels and volumes that exist', () => {
    expect(podMetadata.labels).to.include(deployment.spec.selector.matchLabels)
    expect(podMetadata.labels).to.include(service.spec.selector)
    expect(container.envFrom).to.eql([{ secretRef: { name: secret.metadata.name } }])
    expect(container.volumeMounts.map(({ name }) => name)).to.have.members(
      pod.volumes.map(({ name }) => name),
    )
    expect(mount).to.be.an('object').that.does.not.have.property('subPath')
  })

  it('send traffic to the port and probes to the admin port', () => {
    const { port, adminPort } = settingsWith(variables)
    expect(service.spec.ports.map(({ targetPort }) => portNamed(targetPort))).to.eql([port])
    for (const { httpGet } of probes) expect(portNamed(httpGet.port)).to.equal(adminPort)
  })

  it("run as the image's user, with time to drain and shut down", () => {
    const { runAsUser, runAsGroup } = pod.securityContext
    expect(instruction('USER')).to.eql([`${runAsUser}:${runAsGroup}`])
    const { drainDelay, shutdownTimeout } = settingsWith(variables)
    expect(drainDelay).to.be.above(0)
    expect(pod.terminationGracePeriodSeconds * 1000).to.be.above(drainDelay + shutdownTimeout)
  })

  it('serve the ConfigMap, answer the probes, and follow an edit', async () => {
    const { folder, server } = await startPod()
    for (const { httpGet } of probes) expect((await server.admin.get(httpGet.path)).status).to.equal(200)
    expect((await server.get('/')).json).to.eql({ message: 'Hello from a ConfigMap' })
    expect((await server.get('/api/status')).status).to.equal(401)
    const headers = { authorization: 'Bearer for-clients' }
    expect((await server.get('/api/status', { headers })).json).to.eql({ ok: true })

    project(folder, { 'routes.yaml': configMap.data['routes.yaml'].replace('Hello', 'Edited') }, 2)
    await until(async () => (await server.get('/')).json.message === 'Edited from a ConfigMap')
  })

  it('serve the last good release when the container restarts on a broken ConfigMap', async () => {
    expect(container.volumeMounts.map(({ mountPath }) => mountPath)).to.include(variables.WAYBILL_STATE_DIR)
    const { folder, stateDir, server, restart } = await startPod()
    // A start waits only a second for the disk.
    await until(() => existsSync(join(stateDir, 'releases.json')))
    server.child.kill('SIGKILL')
    project(folder, { 'routes.yaml': configMap.data['routes.yaml'].replace(/.*- bearer.*\n/, '') }, 2)
    expect((await (await restart()).get('/api/status')).status).to.equal(401)
  })

  it('turn unready on SIGTERM, but stay alive and serve while they drain @soak', async () => {
    // One drains for as long as the questions take, and the other is seen to end.
    const { server } = await startPod({ WAYBILL_DRAIN_DELAY: '10m' })
    const { server: brief } = await startPod({ WAYBILL_DRAIN_DELAY: '50ms' })
    for (const { child } of [server, brief]) child.kill('SIGTERM')
    await until(async () => (await server.admin.get(container.readinessProbe.httpGet.path)).status === 503)
    expect((await server.admin.get(container.livenessProbe.httpGet.path)).status).to.equal(200)
    expect((await server.get('/')).status).to.equal(200)
    expect(await brief.exit).to.equal(0)
  })

  it('do not start with a Secret that was not filled in', async () => {
    const { code, output } = await waybill(container.args, makePod({}))
    expect(code).to.equal(1)
    expect(output).to.include('API_TOKEN')
  })
})
