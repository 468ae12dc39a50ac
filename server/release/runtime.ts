import { setMaxListeners } from 'node:events'
import { Report, type Diagnostic } from '../diagnostics/report.js'
import { Application } from '../http/application.js'
import { buildRelease } from './build.js'
import { closeResources, type Resources } from './building.js'
import type { Blueprint } from './loader.js'
import type { Release } from './release.js'

/** Where releases run: this process, or a set of workers. A swap is prepared first, so it cannot fail. */
export interface Host {
  /** Builds a release beside the live one. With an error among the diagnostics, nothing is kept. */
  prepare(blueprint: Blueprint): Promise<Diagnostic[]>
  commit(): Promise<void>
  abort(): Promise<void>
}

/** Runs releases in this process, behind one Koa app. */
export class Runtime implements Host {
  readonly koa: Application
  #live: Release | undefined
  #prepared: Release | undefined
  readonly #retiring = new Set<Promise<void>>()
  readonly #impatience = new AbortController()

  constructor(
    readonly resources: Resources,
    trustedHops: number,
  ) {
    this.koa = new Application(() => this.#live!, resources.logger, trustedHops)
    // Long requests may keep any number of old releases waiting.
    setMaxListeners(0, this.#impatience.signal)
  }

  async prepare(blueprint: Blueprint): Promise<Diagnostic[]> {
    const report = new Report()
    this.#prepared = await buildRelease(blueprint, {
      resources: this.resources,
      report,
      previous: this.#live,
    })
    return report.diagnostics
  }

  async commit(): Promise<void> {
    const old = this.#live
    this.#live = this.#prepared
    this.#prepared = undefined
    this.#live?.activate()
    this.#retire(old)
  }

  async abort(): Promise<void> {
    this.#retire(this.#prepared)
    this.#prepared = undefined
  }

  /** Disposes every service. Requests that are still running get `patience` milliseconds. */
  async close(patience: number): Promise<void> {
    const deadline = setTimeout(() => this.#impatience.abort(), patience)
    await this.abort()
    this.#retire(this.#live)
    await Promise.all(this.#retiring)
    clearTimeout(deadline)
    await closeResources(this.resources)
  }

  #retire(release: Release | undefined): void {
    const retiring = release?.retire(this.#impatience.signal).finally(() => this.#retiring.delete(retiring!))
    if (retiring) this.#retiring.add(retiring)
  }
}
