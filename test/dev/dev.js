import { BIN, launch, listening } from '../support/cli.js'
import { clientFor } from '../support/http.js'
import { until } from '../support/wait.js'

const AS_TERMINAL = '--import=data:text/javascript,process.stdout.isTTY=true'
const NO_WISHES = { FORCE_COLOR: undefined, NO_COLOR: undefined, TERM: 'xterm' }

/** Runs `waybill dev` as a script does, and waits until it listens. */
export function dev(dir, args = [], env = {}) {
  const options = { env: { ...NO_WISHES, ...env } }
  return listening(launch(process.execPath, [BIN, 'dev', dir, '--port', '0', ...args], options))
}

/** Runs a command in the app's folder, with its output taken for a terminal. */
export function onTerminal(dir, args, env = {}) {
  const options = { cwd: dir, env: { ...NO_WISHES, ...env } }
  const running = launch(process.execPath, [AS_TERMINAL, BIN, ...args], options)
  const shows = (pattern) =>
    until(() => {
      if (running.ended) throw new Error(`It ended:\n${running.stdout}${running.stderr}`)
      return pattern.exec(running.stdout)
    })
  const client = async () => clientFor(`http://127.0.0.1:${(await shows(/serving .*? on \S+:(\d+)/))[1]}`)
  return Object.assign(running, { shows, client })
}
