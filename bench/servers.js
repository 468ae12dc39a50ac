import { spawn } from 'node:child_process'
import { once } from 'node:events'
import { mkdirSync, mkdtempSync, readFileSync, rmSync, writeFileSync } from 'node:fs'
import { connect, createServer } from 'node:net'
import { tmpdir } from 'node:os'
import { dirname, join } from 'node:path'
import { setTimeout as sleep } from 'node:timers/promises'
import { fileURLToPath } from 'node:url'
import { GATEWAYS } from './peers/gateways.js'
import { waybillFiles } from './waybill-app.js'

const here = (path) => fileURLToPath(new URL(path, import.meta.url))
const TICKS_A_SECOND = 100
const START_LIMIT_MS = 300_000

export const scratch = mkdtempSync(join(tmpdir(), 'waybill-bench-'))
const children = new Set()
process.on('SIGINT', () => process.exit(130))
process.on('exit', () => {
  for (const child of children) child.kill('SIGKILL')
  rmSync(scratch, { recursive: true, force: true })
})

async function freePort() {
  const probe = createServer().listen(0, '127.0.0.1')
  await once(probe, 'listening')
  const { port } = probe.address()
  await once(probe.close(), 'close')
  return port
}

async function accepts(port) {
  const socket = connect(port, '127.0.0.1')
  const connected = await once(socket, 'connect').then(Boolean, () => false)
  socket.destroy()
  return connected
}

function nodeProgram(name) {
  if (name !== 'waybill') {
    return ({ holdsTick, ...setting }) => ({
      files: { 'setting.json': JSON.stringify(setting) },
      command: [
        process.execPath,
        ...(holdsTick ? ['--import', here('peers/hold-tick.js')] : []),
        here(`peers/${name}.js`),
        join(setting.dir, 'setting.json'),
      ],
    })
  }
  return ({ checkout = here('..'), command = 'serve', dir, port, ...setting }) => ({
    files: waybillFiles(setting),
    command: [
      process.execPath,
      join(checkout, 'dist/server/cli/main.js'),
      command,
      dir,
      '--port',
      port,
      '--log-level',
      'warn',
    ],
  })
}

/** Starts `waybill` or a peer in a process of its own. `core` pins it. */
export async function startServer(name, setting, core) {
  const [dir, port] = [mkdtempSync(join(scratch, name)), await freePort()]
  const { files, command: line } = (GATEWAYS[name] ?? nodeProgram(name))({ ...setting, dir, port })
  for (const [path, content] of Object.entries(files)) {
    mkdirSync(dirname(join(dir, path)), { recursive: true })
    writeFileSync(join(dir, path), content)
  }
  const [command, ...args] = [...(core === undefined ? [] : ['taskset', '-c', core]), ...line].map(String)

  const spawnedAt = performance.now()
  const child = spawn(command, args, {
    stdio: ['ignore', 'inherit', 'inherit'],
    env: { ...process.env, DATABASE_URL: setting.databaseUrl ?? '' },
  })
  children.add(child)
  while (!(await accepts(port))) {
    if (child.exitCode !== null || performance.now() - spawnedAt > START_LIMIT_MS)
      throw new Error(`${name} did not start`)
    await sleep(3)
  }
  const proc = (file) => readFileSync(`/proc/${child.pid}/${file}`, 'utf8')
  return {
    name,
    dir,
    spawnedAt,
    url: `http://127.0.0.1:${port}`,
    cpuSeconds() {
      const [user, system] = proc('stat').split(') ')[1].split(' ').slice(11)
      return (Number(user) + Number(system)) / TICKS_A_SECOND
    },
    /** `VmRSS` is what it has now, and `VmHWM` the most it has had. */
    megabytes: (field) => Number(new RegExp(`${field}:\\s*(\\d+)`).exec(proc('status'))[1]) / 1024,
    async stop() {
      child.kill('SIGKILL')
      await once(child, 'exit')
      children.delete(child)
    },
  }
}
