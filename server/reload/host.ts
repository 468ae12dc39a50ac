import { setMaxListeners } from 'node:events'
import type { RequestListener } from 'node:http'
import { STALL_LIMITS } from '../code/trial.js'
import { stillAdmits } from '../compare/admission.js'
import type { HidingModel } from '../database/withheld.js'
import { Report, type Diagnostic } from '../diagnostics/report.js'
import { Application } from '../http/application.js'
import type { Context } from '../http/context.js'
import type { Dispatcher } from '../http/dispatcher.js'
import type { Admission } from '../http/open-streams.js'
import { buildRelease } from '../release/build.js'
import type { Snapshot } from '../release/loader.js'
import type { Release } from '../release/release.js'
import { closeResources, type Resources } from '../release/resources.js'
import { WaitingCode } from '../release/waiting-code.js'
import { passGates } from './gates.js'

/** How strictly a release is tried. It is plain data. */
export interface Terms {
  gates: 'reject' | 'warn' | 'skip'
  /** How long its code may hold up the process in one go. */
  stallMs: number
}

export const TERMS = {
  whileServing: { gates: 'reject', stallMs: STALL_LIMITS.whileServing },
  /** At a start where the last good release could serve instead, and for a rollback. */
  withFallback: { gates: 'reject', stallMs: STALL_LIMITS.withFallback },
  lastResort: { gates: 'warn', stallMs: STALL_LIMITS.alone },
  /** For a release that has passed its gates, or is to be tested otherwise. */
  ungated: { gates: 'skip', stallMs: STALL_LIMITS.alone },
} satisfies Record<string, Terms>

/** Where releases run: this process, or a set of workers. A swap is prepared first, so it cannot fail. */
export interface Host {
  /** Tells what the files hide, as soon as they are read and whatever becomes of them. */
  withhold(models: HidingModel[]): void
  /** Builds a release beside the live one. With an error among the diagnostics, nothing is kept. */
  prepare(snapshot: Snapshot, terms: Terms): Promise<Diagnostic[]>
  /** Makes a `prepare` that is waiting for app code end now. What it then gives means nothing. */
  interrupt(): void
  commit(): Promise<void>
  abort(): Promise<void>
}

/** Runs releases in this process, behind one Koa app. */
export class InProcessHost implements Host {
  readonly koa: Application
  #live: Release | undefined
  #prepared: Release | undefined
  #preparing: AbortController | undefined
  readonly #waiting = new WaitingCode()
  readonly #retiring = new Set<Promise<void>>()
  readonly #impatience = new AbortController()

  constructor(
    readonly resources: Resources,
    trustedHops: number,
  ) {
    this.koa = new Application(() => this.#live!, resources, trustedHops)
    // Long requests may keep any number of old releases waiting.
    setMaxListeners(0, this.#impatience.signal)
  }

  withhold(models: HidingModel[]): void {
    this.resources.withheld.update(models, this.#live?.tables)
  }

  async prepare(snapshot: Snapshot, { gates, stallMs }: Terms): Promise<Diagnostic[]> {
    const { resources, koa } = this
    const gating = { koa, environment: resources.environment, live: this.#live, isLenient: gates === 'warn' }
    const report = new Report()
    this.#preparing = new AbortController()
    this.#prepared = await buildRelease(snapshot, {
      resources,
      koa,
      report,
      stallMs,
      signal: this.#preparing.signal,
      previous: this.#live,
      waiting: this.#waiting,
      tryOut:
        gates === 'skip' ? undefined : (release, found) => passGates(release, { ...gating, report: found }),
    })
    return report.diagnostics
  }

  interrupt(): void {
    this.#preparing?.abort()
  }

  /** Answers from the live release, for a test that wants to see each request's context. */
  listenerFor(onRequest: (ctx: Context) => void): RequestListener {
    return this.koa.listenerFor(this.#live!, onRequest)
  }

  async commit(): Promise<void> {
    const old = this.#live
    this.#live = this.#prepared
    this.#prepared = undefined
    if (this.#live && !old) this.resources.withheld.startWith(this.#live.tables)
    this.#live?.activate({ isEdit: old !== undefined })
    if (this.#live) this.resources.openStreams.review(admittedBy(this.#live.dispatcher))
    this.#retire(old)
  }

  async abort(): Promise<void> {
    this.#retire(this.#prepared)
    this.#prepared = undefined
  }

  async close(patience: number): Promise<void> {
    await this.retireAll(patience)
    await closeResources(this.resources)
  }

  /** Disposes every service. Requests that are still running get `patience` milliseconds. */
  async retireAll(patience: number): Promise<void> {
    const deadline = setTimeout(() => this.#impatience.abort(), patience)
    await this.abort()
    this.#retire(this.#live)
    await Promise.all([...this.#retiring, this.#waiting.drop()])
    clearTimeout(deadline)
  }

  #retire(release: Release | undefined): void {
    const retiring = release?.retire(this.#impatience.signal).finally(() => this.#retiring.delete(retiring!))
    if (retiring) this.#retiring.add(retiring)
  }
}

function admittedBy(dispatcher: Dispatcher): (admission: Admission) => boolean {
  return ({ endpoint, path, host }) => {
    const now = dispatcher.relayAt(path, host)
    return now !== undefined && stillAdmits(endpoint, now)
  }
}
