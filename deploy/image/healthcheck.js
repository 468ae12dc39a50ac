// The image's health check. It reads the variables as `serve` does, so it follows a moved admin port.
import { get } from 'node:http'
import { readSettings } from '#server/cli/serve-flags.js'

const LOOPBACK_OF = { '0.0.0.0': '127.0.0.1', '::': '::1' }

function fail(reason) {
  console.error(`unhealthy: ${reason}`)
  process.exit(1)
}

const { adminHost, adminPort: port } = readSettings({}, process.env)
if (!port) fail('WAYBILL_ADMIN_PORT names no port to ask')

get({ host: LOOPBACK_OF[adminHost] ?? adminHost, port, path: '/healthz' }, ({ statusCode }) =>
  statusCode === 200 ? process.exit(0) : fail(`/healthz answered ${statusCode}`),
).on('error', (error) => fail(error.message))
