// The connections to other services, which outlive releases.

import type { Socket } from 'node:net'
import { unescape } from 'node:querystring'
import type { Agent, buildConnector, Dispatcher } from 'undici'
import { setDeadline } from '../deadline.js'
import { lazyLoader } from '../lazy.js'

const CONNECT_TIMEOUT_MS = 3000
/** How long an upstream that took no connection is asked only if all others fail too. */
const SKIP_MS = 3000
const LAST_READ_MS = 100

const load = lazyLoader(import.meta.url)

export interface Upstream {
  origin: string
  hostname: string
  /** The path of its URL, without a closing slash. */
  prefix: string
  /** From the user and password in its URL. */
  authorization: string | undefined
  /** As the manifest names it, with no credentials. */
  label: string
}

/** Nothing for what is no `http` or `https` URL, or has a query. */
export function parseUpstream(text: string, label: string): Upstream | undefined {
  const url = /^\s*(https?|wss?):\/\/[^/]/i.test(text) ? URL.parse(text.trim().replace(/^ws/i, 'http')) : null
  // An `@` further on is that of a password with a slash in it, which would be taken for the host.
  if (!url || url.search || url.hash || url.pathname.includes('@')) return undefined
  const credentials = `${unescape(url.username)}:${unescape(url.password)}`
  return {
    origin: url.origin,
    hostname: url.hostname,
    prefix: url.pathname.replace(/\/+$/, ''),
    authorization: credentials === ':' ? undefined : `Basic ${Buffer.from(credentials).toString('base64')}`,
    label,
  }
}

export class Upstreams {
  #agent: Agent | undefined
  readonly #skippedUntil = new Map<string, number>()

  dispatch(request: Dispatcher.DispatchOptions, handler: Dispatcher.DispatchHandler): void {
    this.#agent ??= createAgent()
    this.#agent.dispatch(request, handler)
  }

  /** The order in which to try them. They take turns at being first, and those that are being skipped come last. */
  inOrder(upstreams: Upstream[], turn: number): Upstream[] {
    if (upstreams.length === 1) return upstreams
    const isSkipped = ({ origin }: Upstream): boolean =>
      (this.#skippedUntil.get(origin) ?? 0) > performance.now()
    const awake = upstreams.filter((upstream) => !isSkipped(upstream))
    const first = turn % Math.max(1, awake.length)
    return [...awake.slice(first), ...awake.slice(0, first), ...upstreams.filter((it) => !awake.includes(it))]
  }

  skip({ origin }: Upstream): void {
    this.#skippedUntil.set(origin, performance.now() + SKIP_MS)
  }

  async close(): Promise<void> {
    await this.#agent?.destroy()
  }
}

/** The package's main file would also replace the dispatcher of the process's own `fetch`. */
function createAgent(): Agent {
  const AgentClass = load<typeof Agent>('undici/lib/dispatcher/agent.js')
  const connect = load<typeof buildConnector>('undici/lib/core/connect.js')({
    timeout: CONNECT_TIMEOUT_MS,
    allowH2: false,
  })
  return new AgentClass({
    // The certificate must be the upstream's own, whatever `Host` is sent.
    connect: (options, done) =>
      connect({ ...options, servername: undefined }, (...outcome) => {
        if (outcome[1]) readBeforeFailing(outcome[1])
        done(...outcome)
      }),
    // A route has its own time for the headers, and a quiet stream is no fault.
    headersTimeout: 0,
    bodyTimeout: 0,
  })
}

/** An upstream that refuses an upload may answer and close at once. A write then fails, while its answer waits to be read. */
function readBeforeFailing(socket: Socket): void {
  type Done = (error?: Error | null) => void
  const patiently =
    (done: Done): Done =>
    (error) => {
      if (error) setDeadline(LAST_READ_MS, () => done(error))
      else done()
    }
  const [write, writev] = [socket._write.bind(socket), socket._writev!.bind(socket)]
  socket._write = (chunk, encoding, done) => write(chunk, encoding, patiently(done))
  socket._writev = (chunks, done) => writev(chunks, patiently(done))
}
