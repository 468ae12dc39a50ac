// The commands that talk to the admin port of a server that runs.

import { LoadError } from '../diagnostics/format.js'
import { messageOf, type Diagnostic } from '../diagnostics/report.js'
import { withDotenv } from '../manifest/dotenv.js'
import type { ListedRelease } from '../reload/history.js'
import { printJson, printTable } from './output.js'
import { readSettings } from './serve-flags.js'
import { UsageError } from './usage.js'

const USUAL_PORT = 9090
/** A rollback waits for a bootstrap and for gates. */
const PATIENCE_MS = 120_000

interface Flags {
  adminUrl?: string
  adminToken?: string
  json?: boolean
}

export async function releases(flags: Flags): Promise<void> {
  const list = await askServer<ListedRelease[]>('releases', flags)
  if (flags.json) return printJson(list)
  printTable([
    ['HASH', 'LOADED', ''],
    ...list.map(({ hash, loadedAt, live }) => [hash, loadedAt, live ? 'live' : '']),
  ])
}

export async function rollback(hash: string | undefined, flags: Flags): Promise<void> {
  const live = await askServer<ListedRelease>('rollback', flags, { hash })
  if (flags.json) printJson(live)
  else console.log(`${live.hash} is live, until the files change`)
}

async function askServer<Answer>(path: string, flags: Flags, body?: object): Promise<Answer> {
  const { base, token } = addressOf(flags)
  const response = await fetch(new URL(path, base), {
    ...(body && { method: 'POST', body: JSON.stringify(body) }),
    headers: { 'content-type': 'application/json', ...(token && { authorization: `Bearer ${token}` }) },
    redirect: 'manual',
    signal: AbortSignal.timeout(PATIENCE_MS),
  }).catch((error: Error) => {
    throw new Error(
      `no admin port answers at ${base.origin} (${messageOf(error.cause ?? error)}); name it with --admin-url`,
    )
  })
  const answer: unknown = await response.json().catch(() => undefined)
  const { error, diagnostics } = Object(answer) as { error?: string; diagnostics?: Diagnostic[] }
  const isOurs = body ? 'hash' in Object(answer) : Array.isArray(answer)
  if (response.ok && isOurs) return answer as Answer
  if (diagnostics?.length) throw new LoadError(diagnostics)
  throw new Error(
    error ?? `${base.origin} answered ${response.status}, and seems to be no admin port of Waybill`,
  )
}

/** By default it is found as `serve` finds it, so that no flag is needed in the server's own container. */
function addressOf(flags: Flags): { base: URL; token: string | undefined } {
  const { variables } = withDotenv('.', process.env)
  const { adminPort, adminToken } = readSettings({ adminToken: flags.adminToken }, variables)
  const written = flags.adminUrl ?? (variables.WAYBILL_ADMIN_URL || `127.0.0.1:${adminPort || USUAL_PORT}`)
  const base = URL.parse((written.includes('://') ? written : `http://${written}`).replace(/\/?$/, '/'))
  if (!base || !/^https?:$/.test(base.protocol) || base.username || base.password) {
    throw new UsageError('--admin-url must be a URL such as http://127.0.0.1:9090, with no password in it')
  }
  return { base, token: adminToken }
}
