import { logOutput } from '../log/output.js'
import { Environment } from '../manifest/environment.js'
import { Layout, type LayoutOptions } from '../manifest/layout.js'
import type { Tally } from '../middleware/counters.js'
import { createResources } from '../release/resources.js'
import { Channel } from './channel.js'
import { LocalServer, type Observation, type Server, type ServerSettings } from './local-server.js'
import { reporterFor, type ReportSettings } from './reporter.js'
import { surviveStrayErrors } from './survive.js'

export interface WorkerSetup {
  layout: LayoutOptions
  settings: ServerSettings & ReportSettings
  /** The one key of all workers, for an app without `APP_KEY`. */
  spareKey: string
  observes: boolean
}

export interface PrimaryCalls {
  setup(): WorkerSetup
  /** The worker has its setup, and takes calls. */
  started(): void
  alive(): void
  count(key: string, periodMs: number, step: number): Promise<Tally>
  observe(observations: Observation[]): void
}

export type WorkerCalls = Omit<Server, 'ready'>

const FLUSH_MS = 1000

// The primary reloads, and a signal to the whole group must not end a worker before it has drained.
for (const signal of ['SIGHUP', 'SIGINT']) process.on(signal, () => {})

const calls = {}
const primary = new Channel<PrimaryCalls>(
  process as typeof process & Required<Pick<typeof process, 'send'>>,
  calls,
)
const { layout: place, settings, spareKey, observes } = await primary.call('setup')
const counters = {
  add: (key: string, periodMs: number, step = 1) => primary.call('count', key, periodMs, step),
}
const [layout, environment] = [new Layout(place), new Environment({ ...process.env })]
const { logger, followRequest } = await reporterFor({ layout, environment }, settings)
const resources = createResources(layout, environment, logger, { counters, spareKey })
const observations: Observation[] = []
const observe = observes ? (it: Observation) => observations.push(it) : undefined
const server = new LocalServer(resources, settings, observe, followRequest)

async function flush(): Promise<void> {
  if (observations.length > 0) await primary.call('observe', observations.splice(0))
}

async function stop(): Promise<void> {
  await server.stop()
  await flush()
  await logOutput.drain(Infinity)
  process.exit(0)
}

Object.assign(calls, {
  prepare: (snapshot, terms) => server.prepare(snapshot, terms),
  withhold: (models) => server.withhold(models),
  interrupt: () => server.interrupt(),
  commit: () => server.commit(),
  abort: () => server.abort(),
  listen: () => server.listen(),
  flush,
  stop,
} satisfies WorkerCalls)

surviveStrayErrors(resources.logger)
process.on('SIGTERM', stop)
setInterval(() => primary.call('alive').then(flush), FLUSH_MS)
await primary.call('started')
