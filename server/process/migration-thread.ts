import { once } from 'node:events'
import { isMainThread, parentPort, Worker, workerData } from 'node:worker_threads'
import { Migrations } from '../database/migrations.js'
import { LoadError } from '../diagnostics/format.js'
import { messageOf, type Diagnostic } from '../diagnostics/report.js'
import { createLogger } from '../log/logger.js'
import { Environment } from '../manifest/environment.js'
import { Layout, type LayoutOptions } from '../manifest/layout.js'
import { closeResources, createResources } from '../release/resources.js'

type Outcome = { applied: string[] } | { diagnostics: Diagnostic[] } | { error: string }

/** Runs the pending migrations beside the main thread, which SQLite would hold up for as long as they take. */
export async function migrateInThread(layout: LayoutOptions): Promise<string[]> {
  const worker = new Worker(new URL(import.meta.url), { workerData: { migrate: layout } })
  const ended = once(worker, 'exit').then((): [Outcome] => [
    { error: 'a migration ended before it was done' },
  ])
  const [outcome] = (await Promise.race([once(worker, 'message'), ended])) as [Outcome]
  await worker.terminate()
  if ('applied' in outcome) return outcome.applied
  throw 'diagnostics' in outcome ? new LoadError(outcome.diagnostics) : new Error(outcome.error)
}

async function migrate(layout: LayoutOptions): Promise<Outcome> {
  const resources = createResources(
    new Layout(layout),
    new Environment({ ...process.env }),
    createLogger('silent'),
  )
  try {
    return { applied: await (await Migrations.open(resources)).latest() }
  } catch (error) {
    return error instanceof LoadError ? { diagnostics: error.diagnostics } : { error: messageOf(error) }
  } finally {
    await closeResources(resources)
  }
}

if (!isMainThread) parentPort!.postMessage(await migrate((workerData as { migrate: LayoutOptions }).migrate))
