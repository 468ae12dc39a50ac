import { spawn } from 'node:child_process'
import { once } from 'node:events'
import { join } from 'node:path'
import { ROOT } from './files.js'
import { afterTest } from './hooks.js'
import { clientFor } from './http.js'
import { until } from './wait.js'

export const BIN = join(ROOT, 'dist/server/cli/main.js')

/** The developer's own settings. Tests need no further certificates, which Node reads at every start. */
const NOT_INHERITED = /^(WAYBILL_|PORT$|DATABASE_URL|REDIS_URL|NODE_EXTRA_CA_CERTS)/

/** Starts a program that is ended, if need be, with the test. */
export function launch(command, args, { env, ...options } = {}) {
  const inherited = Object.entries(process.env).filter(([name]) => !NOT_INHERITED.test(name))
  const child = spawn(command, args, { ...options, env: { ...Object.fromEntries(inherited), ...env } })
  const running = { child, stdout: '', stderr: '', ended: false }
  child.stdout.setEncoding('utf8').on('data', (text) => (running.stdout += text))
  child.stderr.setEncoding('utf8').on('data', (text) => (running.stderr += text))
  running.exit = once(child, 'close').then(([code]) => {
    running.ended = true
    return code
  })
  afterTest(async () => {
    child.kill('SIGKILL')
    await running.exit
  })
  return running
}

export async function run(command, args, options) {
  const running = launch(command, args, options)
  const code = await running.exit
  return { code, stdout: running.stdout, stderr: running.stderr, output: running.stdout + running.stderr }
}

/** Runs a `waybill` command to its end. */
export function waybill(args, { node = [], bin = BIN, ...options } = {}) {
  return run(process.execPath, [...node, bin, ...args], options)
}

/** Runs `waybill serve` on a free port, and waits until it listens. */
export function serve(dir, args = [], { node = [], bin = BIN, ...options } = {}) {
  return listening(launch(process.execPath, [...node, bin, 'serve', dir, '--port', '0', ...args], options))
}

export async function listening(running) {
  const logs = () =>
    running.stdout
      .split('\n')
      .slice(0, -1)
      .flatMap((line) => (line.startsWith('{') ? [JSON.parse(line)] : []))
  const events = (event) => logs().filter((line) => line.event === event)
  const { url, admin } = await until(() => {
    if (running.ended) throw new Error(`The server ended:\n${running.stdout}${running.stderr}`)
    return events('listening')[0]
  })
  return Object.assign(running, clientFor(url), { logs, events, admin: admin && clientFor(admin) })
}
