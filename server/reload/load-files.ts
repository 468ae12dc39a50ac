// One load of the files as they are: read, judged, waited for if need be, prepared, and swapped in or rejected.

import { setTimeout as sleep } from 'node:timers/promises'
import { Report } from '../diagnostics/report.js'
import { diagnosticsOf, type WatchedSnapshot } from '../release/loader.js'
import { changedFiles, lastSaveOf } from './changed-files.js'
import type { ReloadResult } from './events.js'
import type { Terms } from './host.js'
import type { Reloading, Swapper } from './swapper.js'
import { anyChanged } from './watcher.js'

/** Most saves pass through an empty file. That is worth no error, unless it lasts this long. */
const REJECTION_GRACE_MS = 100
/** While a start waits for its files to settle, nothing is served. */
const LONGEST_WAIT_AT_START_MS = 5000

export interface Manner {
  /** The files may be half-written. */
  isCareful: boolean
  /** Files that are gone are meant to be. */
  isVouched: boolean
  terms: Terms
}

export interface Loading extends Reloading {
  swapper: Swapper
  /** Asks for another careful load, after those that are in the queue. */
  loadLater(): void
}

export const unchanged = (): ReloadResult => ({ status: 'unchanged', diagnostics: [] })

/** Tries until the files have stayed the same from their reading to the outcome. `read` saves the first reading. */
export async function loadFiles(
  parts: Loading,
  manner: Manner,
  read?: WatchedSnapshot,
): Promise<ReloadResult> {
  const { turns, swapper } = parts
  for (; !turns.mustGiveWay; read = undefined) {
    try {
      const outcome = await attempt(parts, manner, read)
      if (outcome) return outcome
    } catch (error) {
      return swapper.reject(await swapper.afterCrash(error), manner.isCareful ? 'unknown' : undefined)
    }
    // A signal vouches for the files as they were when it came.
    if (manner.isCareful) manner = { ...manner, isVouched: false }
  }
  return unchanged()
}

/** What the files hide is hidden from now on, since they may have to wait for the migration that adds it. */
export async function readFiles({ loader, environment, host }: Reloading): Promise<WatchedSnapshot> {
  const files = await loader.read(environment)
  const models = [...files.plan.models.values()].map(({ name, table, hidden }) => ({
    name,
    table: table.name,
    hidden: hidden.map((column) => column.name),
  }))
  host.withhold(environment.expand(models))
  return files
}

/** Gives no result if a file changed while it ran. */
async function attempt(
  parts: Loading,
  manner: Manner,
  read: WatchedSnapshot | undefined,
): Promise<ReloadResult | undefined> {
  const { history, judge, swapper, turns } = parts
  const noticedAt = Date.now()
  const files = read ?? (await readFiles(parts))
  // While a rollback stands, only the policies from outside can be news.
  const standsBack = swapper.release !== undefined && files.hash === history.rollback?.files
  const next = standsBack ? { ...judge.baseline!, report: new Report(), inputs: files.inputs } : files
  try {
    const { doubt, onceStill } = await judge.examine(next, manner)
    if (doubt && !(await settles(parts, next, doubt))) return superseded(parts)
    onceStill()
    if (swapper.release?.hash === next.hash && !next.report.failed) return await stay(parts, { standsBack })

    if (!(await swapper.prepare(next, manner.terms))) return undefined
    if (!next.report.failed) return await goLive(parts, next, noticedAt)
    const mayBeSaving = manner.isCareful && swapper.release && !doubt
    const grace = Math.min(REJECTION_GRACE_MS, parts.settle)
    if (mayBeSaving && !(await turns.stillFor(grace, next.inputs))) return superseded(parts)
    return swapper.reject(diagnosticsOf(next), manner.isCareful ? next.hash : undefined)
  } finally {
    // Last, so that a good edit does not wait for it. The watcher first looks for changes, so it misses none.
    await turns.follow(next.inputs)
  }
}

async function goLive(
  parts: Loading,
  next: WatchedSnapshot,
  noticedAt: number,
): Promise<ReloadResult | undefined> {
  const { host, history, loader, swapper } = parts
  // Files that changed while they were read may be a mix of two states.
  if (await anyChanged(next.inputs)) {
    await host.abort()
    return undefined
  }
  // First, so that no client has seen a release which a restart would not know.
  await history.add(loader.sourcesOf(next))
  return swapper.swapTo(next, 'files', noticedAt)
}

/** The files are those of the live release, or those that a rollback turned down. */
async function stay(
  { swapper, history, events }: Loading,
  { standsBack }: { standsBack: boolean },
): Promise<ReloadResult> {
  const wereApart = swapper.rejected !== null || history.rollback !== undefined
  swapper.clearRejection()
  if (standsBack || !wereApart) return unchanged()
  if (history.rollback) await history.choose(swapper.release!.hash, undefined)
  events.emit('restored')
  return unchanged()
}

/** Waits out a doubt. False if the files changed meanwhile. At a start, the time since their last save counts. */
async function settles(parts: Loading, next: WatchedSnapshot, reason: string): Promise<boolean> {
  const { settle, swapper, events, turns, judge, loader } = parts
  if (swapper.release) {
    if (settle > 0) events.emit('waiting', { reason, hash: next.hash, milliseconds: settle })
    return turns.stillFor(settle, next.inputs)
  }
  const age = Date.now() - (await lastSaveOf(changedFiles(judge.baseline, next), loader.layout.dir))
  const milliseconds = Math.ceil(Math.min(settle - Math.max(0, age), LONGEST_WAIT_AT_START_MS))
  if (milliseconds <= 0) return true
  events.emit('waiting', { reason, hash: next.hash, milliseconds })
  await sleep(milliseconds)
  return !(await anyChanged(next.inputs))
}

/** Leaves files that changed again to a later load. A start has none, and so gets no result and tries again. */
function superseded(parts: Loading): ReloadResult | undefined {
  if (!parts.swapper.release) return undefined
  parts.loadLater()
  return unchanged()
}
