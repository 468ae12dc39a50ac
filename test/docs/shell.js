import { spawnSync } from 'node:child_process'
import { BIN, NODE_FLAGS, run } from '../support/cli.js'
import { fits } from './pages.js'

export const hasCurl = spawnSync('sh', ['-c', 'curl --version']).status === 0

// A shell, so that quoting works as it does for a reader. Whatever host a line names, curl reaches the app.
const PRELUDE = `
  exec 2>&1
  curl() { command curl -q -sS --noproxy '*' --connect-to "::127.0.0.1:$APP_PORT" "$@"; }
  node() { "$NODE" ${NODE_FLAGS.join(' ')} "$@"; }
  waybill() { node "$BIN" "$@"; }
`

/** Runs a line of the manual to its end. `port` is where the page's app listens. */
export function runLine(command, { cwd, port = '' }) {
  if (!/^(curl|waybill|node) /.test(command)) throw new Error(`This cannot be run: ${command}`)
  return run('sh', ['-c', PRELUDE + command], { cwd, env: { NODE: process.execPath, BIN, APP_PORT: port } })
}

export function expectOutput(command, output, expected) {
  if (!fits(output, expected)) throw new Error(`$ ${command}\nprinted\n${output}\ninstead of\n${expected}`)
}
