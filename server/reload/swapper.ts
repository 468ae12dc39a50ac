import type { EventEmitter } from 'node:events'
import { messageOf, startOf, type Diagnostic } from '../diagnostics/report.js'
import type { Environment } from '../manifest/environment.js'
import { diagnosticsOf, type Loader, type Sources, type WatchedSnapshot } from '../release/loader.js'
import { changedFiles, lastSaveOf } from './changed-files.js'
import type { Events, LiveRelease, Rejection, Reloaded, ReloadResult } from './events.js'
import type { History } from './history.js'
import { TERMS, type Host, type Terms } from './host.js'
import type { Judge } from './judge.js'
import type { Turns } from './turns.js'

/** What the parts of a reloader share. */
export interface Reloading {
  loader: Loader
  environment: Environment
  host: Host
  judge: Judge
  history: History
  turns: Turns
  events: EventEmitter<Events>
  /** How long files must be still before a change that may be half-written goes live. */
  settle: number
  /** How long a save may go unnoticed. */
  noticeMs: number
}

/** Takes snapshots through the host, knows what is live and what stands rejected, and tells of both. */
export class Swapper {
  /** Absent until the first release is live. */
  release: LiveRelease | undefined
  rejected: Rejection | null = null
  #rejectedAs: string | undefined

  constructor(private readonly parts: Reloading) {}

  /** False if it had to give way. With errors in the report, nothing is left prepared either. */
  async prepare(
    { hash, plan, bundle, shell, report, inputs }: WatchedSnapshot,
    terms: Terms,
  ): Promise<boolean> {
    const { host, turns } = this.parts
    const preparing = host.prepare({ hash, plan, bundle, shell, flawed: report.failed }, terms)
    const found = await turns.unlessOutdated(preparing, inputs, () => host.interrupt())
    for (const diagnostic of found ?? []) report.add(diagnostic)
    if (!found || report.failed) await host.abort()
    return found !== undefined
  }

  /** Makes the snapshot that is prepared live. */
  async swapTo(next: WatchedSnapshot, origin: Reloaded['origin'], noticedAt: number): Promise<ReloadResult> {
    const { host, judge, events, loader, noticeMs } = this.parts
    await host.commit()
    const previous = this.release
    const release = (this.release = { hash: next.hash, loadedAt: new Date(), plan: next.plan })
    this.clearRejection()

    const files = changedFiles(previous && judge.baseline, next)
    const savedAt = previous && origin === 'files' ? await lastSaveOf(files, loader.layout.dir) : noticedAt
    // A save from long ago did not cause this reload, and one in the future has the time of another machine.
    const isPlausible = savedAt > noticedAt - noticeMs && savedAt < noticedAt
    const milliseconds = release.loadedAt.getTime() - (isPlausible ? savedAt : noticedAt)
    const warnings = diagnosticsOf(next)
    await judge.accept(next, { isEdit: origin === 'files' })
    events.emit('reloaded', { release, previous, origin, files, milliseconds, warnings })
    return { status: 'reloaded', diagnostics: warnings }
  }

  /** Makes a release that was good once live again. `remember` is called once nothing can stop that. */
  async bringBack(
    sources: Sources,
    origin: Reloaded['origin'],
    remember?: () => Promise<void>,
  ): Promise<ReloadResult> {
    const { loader, environment, judge } = this.parts
    const startedAt = Date.now()
    try {
      const stored = await loader.reread(sources, environment)
      await judge.examineStored(stored)
      const isPrepared = await this.prepare(stored, this.release ? TERMS.withFallback : TERMS.lastResort)
      if (!isPrepared || stored.report.failed) {
        return { status: 'rejected', diagnostics: diagnosticsOf(stored) }
      }
      await remember?.()
      return await this.swapTo(stored, origin, startedAt)
    } catch (error) {
      return { status: 'rejected', diagnostics: await this.afterCrash(error) }
    }
  }

  /** With the `hash` of the files, the same rejection is not reported again and again. */
  reject(diagnostics: Diagnostic[], hash: string | undefined): ReloadResult {
    const identity = hash && hash + JSON.stringify(diagnostics)
    if (!this.release) return { status: 'rejected', diagnostics }
    if (!identity || identity !== this.#rejectedAs) {
      this.rejected = { at: new Date(), diagnostics }
      this.parts.events.emit('rejected', this.rejected)
    }
    this.#rejectedAs = identity
    return { status: 'rejected', diagnostics }
  }

  reportAgain(): void {
    this.#rejectedAs = undefined
  }

  clearRejection(): void {
    this.rejected = null
    this.#rejectedAs = undefined
  }

  /** Whatever went wrong, the live release stays and later edits are still loaded. */
  async afterCrash(error: unknown): Promise<Diagnostic[]> {
    await this.parts.host.abort()
    const message = `the app could not be loaded: ${this.parts.environment.redact(messageOf(error))}`
    return [{ severity: 'error', code: 'LOAD_FAILED', message, ...startOf('.') }]
  }
}
