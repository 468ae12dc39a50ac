import { fork, spawn } from 'node:child_process'
import { once } from 'node:events'
import { join } from 'node:path'
import { ROOT } from './files.js'
import { afterTest } from './hooks.js'
import { clientFor } from './http.js'
import { until } from './wait.js'

export const BIN = join(ROOT, 'dist/server/cli/main.js')

/** The developer's own settings. Tests need no further certificates, which Node reads at every start. */
const NOT_INHERITED = /^(WAYBILL_|PORT$|DATABASE_URL|REDIS_URL|NODE_EXTRA_CA_CERTS)/

/** Node 20 spends a third of a short life on optimising code that will not run again. This has it wait longer. */
export const NODE_FLAGS = process.versions.node.startsWith('20.') ? ['--interrupt-budget=2000000'] : []

function environmentWith(env) {
  const inherited = Object.entries(process.env).filter(([name]) => !NOT_INHERITED.test(name))
  return { ...Object.fromEntries(inherited), ...env }
}

/** Starts a program that is ended, if need be, with the test. */
export function launch(command, args, { env, ...options } = {}) {
  const flags = command === process.execPath ? NODE_FLAGS : []
  const child = spawn(command, [...flags, ...args], { ...options, env: environmentWith(env) })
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

/** These handle signals and stray errors for their whole process. */
const OWNING_THE_PROCESS = ['serve', 'dev', 'test']
const idleRunners = []

/** Runs a `waybill` command to its end. Loading Waybill costs more than most commands, so those share a process. */
export function waybill(args, options = {}) {
  const { cwd, env, ...forProcess } = options
  const needsOwnProcess =
    OWNING_THE_PROCESS.includes(args[0]) ||
    Object.keys(forProcess).length > 0 ||
    Object.keys(env ?? {}).some((name) => name.startsWith('NODE_'))
  return needsOwnProcess ? waybillProcess(args, options) : inRunner({ args, cwd, env })
}

/** Like `waybill`, in a process that ends with the command. Past `cpuSeconds` the system ends it, and `code` is null. */
function waybillProcess(args, { node = [], bin = BIN, cpuSeconds, ...options } = {}) {
  const nodeArgs = [...node, bin, ...args]
  if (!cpuSeconds) return run(process.execPath, nodeArgs, options)
  return run(
    'sh',
    ['-c', `ulimit -t ${cpuSeconds} && exec "$@"`, 'sh', process.execPath, ...NODE_FLAGS, ...nodeArgs],
    options,
  )
}

/** Commands that run at the same time each get a runner, so they are separate processes to a database. */
async function inRunner({ args, cwd = process.cwd(), env }) {
  const runner = idleRunners.pop() ?? startRunner()
  let outcome
  afterTest(() => outcome ?? runner.kill('SIGKILL'))
  runner.channel.ref()
  runner.send({ args, cwd, env: environmentWith(env) })
  outcome = await new Promise((resolve, reject) => {
    runner.removeAllListeners('disconnect').once('message', resolve)
    runner.once('disconnect', () => reject(new Error(`\`waybill ${args.join(' ')}\` ended its runner`)))
  })
  runner.channel.unref()
  idleRunners.push(runner)
  return { ...outcome, output: outcome.stdout + outcome.stderr }
}

function startRunner() {
  const runner = fork(join(ROOT, 'test/support/command-runner.js'), {
    env: environmentWith(),
    execArgv: NODE_FLAGS,
  })
  runner.unref()
  return runner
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
