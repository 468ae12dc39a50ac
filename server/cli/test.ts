import { barExits } from '../code/exits.js'
import { KeptValues } from '../code/kept.js'
import { watchForStall } from '../code/stall-watch.js'
import { Database } from '../database/database.js'
import { Migrations } from '../database/migrations.js'
import { scratchFile, scratchOn, type Scratch } from '../database/scratch.js'
import { ResponseCheck } from '../describe/response-check.js'
import { readTables } from '../describe/tables.js'
import { LoadError } from '../diagnostics/format.js'
import { SCRIPT_NAME } from '../diagnostics/frames.js'
import { createLogger } from '../log/logger.js'
import { Environment } from '../manifest/environment.js'
import type { Layout } from '../manifest/layout.js'
import { MemoryCounters } from '../middleware/memory-counters.js'
import type { PlannedTest } from '../planned.js'
import { diagnosticsOf, Loader, type WatchedSnapshot } from '../release/loader.js'
import { closeResources, createResources, randomKey } from '../release/resources.js'
import { InProcessHost, TERMS } from '../reload/host.js'
import { runTest, type TestResult } from '../testing/run-test.js'
import { openApp, type AppFlags } from './app.js'
import { TestReport } from './test-report.js'
import { UsageError } from './usage.js'

const REQUEST_LIMIT_MS = 10_000
const CLOSE_PATIENCE_MS = 1000

interface Flags extends AppFlags {
  grep?: string
  database?: string
}

/** What the tests of one run have in common. */
interface Suite {
  layout: Layout
  snapshot: WatchedSnapshot
  /** As in a server that reloads: packages remember what was made once, so `keep` must too. */
  kept: KeptValues
}

export async function test(dir: string, flags: Flags): Promise<number> {
  const { database: serverUrl, grep } = flags
  if (serverUrl !== undefined && !/^(postgres(ql)?|mysql2?|mariadb):\/\//i.test(serverUrl.trim())) {
    throw new UsageError(
      '--database must start with `postgres://` or `mysql://`; without it, tests use SQLite',
    )
  }
  const { layout, environment } = openApp(dir, flags)
  const snapshot = await new Loader(layout).read(environment)
  if (snapshot.flawed) throw new LoadError(diagnosticsOf(snapshot))

  const report = new TestReport(snapshot, layout, flags)
  const suite = { layout, snapshot, kept: new KeptValues() }
  const server =
    serverUrl === undefined ? undefined : new Database(serverUrl, layout.dir, createLogger('silent'))
  const run = shieldTheRun((error) => report.addStray(environment.redact(error)))
  try {
    for (const planned of snapshot.plan.tests.filter(({ name }) => isWanted(name, grep))) {
      if (run.isInterrupted) return 1
      const scratch = await (server ? scratchOn(server, serverUrl!) : scratchFile())
      report.add(planned, await runOn(scratch, planned, suite).finally(scratch.remove))
    }
  } finally {
    await suite.kept.dispose(() => {})
    await server?.close()
    report.stopDiverting()
  }
  return report.finish()
}

function isWanted(name: string, grep: string | undefined): boolean {
  if (grep === undefined || name.toLowerCase().includes(grep.toLowerCase())) return true
  try {
    return new RegExp(grep, 'i').test(name)
  } catch {
    return false
  }
}

/** No code of the app ends the run, least of all with the status of a success. Ctrl-C ends it after the clearing up. */
function shieldTheRun(onStray: (message: string) => void): { isInterrupted: boolean } {
  const run = { isInterrupted: false }
  barExits(() => true)
  for (const event of ['unhandledRejection', 'uncaughtException']) {
    process.on(event, (error: unknown) => onStray(String(error)))
  }
  for (const signal of ['SIGINT', 'SIGTERM']) process.once(signal, () => (run.isInterrupted = true))
  return run
}

/** A handler that loops is stopped, so that its request can run out of time. Gives a function that ends the watch. */
function endLoops(): () => void {
  const isCulprit = (callers: string[]): boolean => callers.some((file) => file.includes(SCRIPT_NAME))
  return watchForStall({ limitMs: REQUEST_LIMIT_MS, isCulprit, onEnded: () => {} })
}

/** Each test has an app of its own: new module state, services and throttle counts. */
async function runOn(
  { url }: Scratch,
  planned: PlannedTest,
  { layout, snapshot, kept }: Suite,
): Promise<TestResult> {
  // App code that connects by itself must not find the real database either.
  process.env.DATABASE_URL = url
  process.env.APP_KEY ||= randomKey()
  const environment = new Environment(process.env)
  const usual = createResources(layout, environment, createLogger('silent'))
  const resources = { ...usual, counters: new MemoryCounters(), kept, isTestRun: true }
  const host = new InProcessHost(resources, 0)
  try {
    await (await Migrations.open(resources)).latest()
    const found = await host.prepare(snapshot, TERMS.ungated)
    for (const diagnostic of found) snapshot.report.add(diagnostic)
    if (snapshot.report.failed) throw new LoadError(diagnosticsOf(snapshot))
    await host.commit()
    const listenerFor = host.listenerFor.bind(host)
    const check = new ResponseCheck(
      snapshot.plan,
      await readTables(snapshot.plan, resources, snapshot.report),
    )
    const stopWatching = endLoops()
    const subject = { listenerFor, environment, limitMs: REQUEST_LIMIT_MS, check }
    return await runTest(planned, subject).finally(stopWatching)
  } finally {
    await host.retireAll(CLOSE_PATIENCE_MS)
    await closeResources(usual)
  }
}
