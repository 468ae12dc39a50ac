// What `waybill dev` watches besides the files of a release.

import { join } from 'node:path'
import { setTimeout as sleep } from 'node:timers/promises'
import type { Diagnostic } from '../diagnostics/report.js'
import type { Logger } from '../log/logger.js'
import { Inputs } from '../manifest/inputs.js'
import { Loader } from '../release/loader.js'
import type { Resources } from '../release/resources.js'
import { mayPass } from '../release/waiting-code.js'
import { Watcher } from '../reload/watcher.js'
import type { Migrator } from './migrator.js'

const RETRY_MS = 2000

/** In milliseconds. A `poll` of 0 waits for events. */
export interface WatchSettings {
  settle: number
  poll: number
}

interface Wait extends WatchSettings {
  /** How the last attempt failed. One that may pass by itself is not waited for long. */
  errors?: Diagnostic[]
  signal?: AbortSignal
}

/** Resolves once one of the files has changed and the save is likely to be over. */
async function nextSave(inputs: Inputs[], { settle, poll, errors = [], signal }: Wait): Promise<void> {
  if (signal?.aborted) return
  let wake!: () => void
  const woken = new Promise<void>((resolve) => (wake = resolve))
  const watcher = new Watcher(wake, poll || undefined)
  const retry = mayPass(errors) ? setTimeout(wake, RETRY_MS) : undefined
  signal?.addEventListener('abort', wake)
  await watcher.follow(inputs)
  await woken
  watcher.close()
  clearTimeout(retry)
  signal?.removeEventListener('abort', wake)
  if (!signal?.aborted) await sleep(settle)
}

/** Gives a function that logs the errors of an attempt, unless they are those of the attempt before. */
function errorLog(logger: Logger, fields: object, message: string): (diagnostics: Diagnostic[]) => void {
  let last = ''
  return (diagnostics) => {
    const identity = JSON.stringify(diagnostics)
    if (diagnostics.length > 0 && identity !== last) logger.error({ ...fields, diagnostics }, message)
    last = identity
  }
}

/** Runs the migrations after each save among them, until the signal. `onRun` is told when tables may have changed. */
export async function followMigrations(
  migrator: Migrator,
  { logger, onRun, ...wait }: Wait & { logger: Logger; signal: AbortSignal; onRun: () => void },
): Promise<void> {
  const log = errorLog(
    logger,
    { event: 'migration-failed' },
    'a migration failed; it runs again when it is saved',
  )
  let errors: Diagnostic[] = []
  for (;;) {
    await nextSave([migrator.inputs], { ...wait, errors })
    if (wait.signal.aborted) return
    errors = await migrator.run()
    log(errors)
    onRun()
  }
}

/** Says that an edit of `.env` needs a restart, since every other edit does not. */
export async function followDotenv(
  { layout, logger }: Resources,
  wait: Wait & { signal: AbortSignal },
): Promise<void> {
  const read = async (inputs: Inputs): Promise<string> =>
    String(await inputs.read(join(layout.dir, '.env')).catch(() => ''))
  let inputs = new Inputs()
  let text = await read(inputs)
  for (;;) {
    await nextSave([inputs], wait)
    if (wait.signal.aborted) return
    const before = text
    text = await read((inputs = new Inputs()))
    if (text !== before) logger.warn({ event: 'env-edited' }, '.env has changed, and is read only at a start')
  }
}

/**
 * Tries to load the app after each save, until it loads. It gives up, with the errors, where only a restart can help.
 */
export async function untilItLoads(
  attempt: () => Promise<Diagnostic[]>,
  { resources, migrator, ...wait }: WatchSettings & { resources: Resources; migrator: Migrator | undefined },
): Promise<Diagnostic[]> {
  const { layout, environment, logger } = resources
  const log = errorLog(
    logger,
    { event: 'not-started' },
    'the app does not load; it starts once this is mended',
  )
  const loader = new Loader(layout)
  let inputs: Inputs[] | undefined
  for (;;) {
    const errors = await attempt()
    if (errors.length === 0 || errors.some(({ code }) => code === 'UNSET_VARIABLE')) return errors
    log(errors)
    // The files are noted before an attempt, so that no save is missed. A good start is spared that reading.
    if (inputs) await nextSave(migrator ? [...inputs, migrator.inputs] : inputs, { ...wait, errors })
    inputs = (await loader.read(environment)).inputs
  }
}
