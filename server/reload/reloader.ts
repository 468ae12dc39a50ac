// Watches an app's files, judges each change, and swaps in the releases that pass.

import { EventEmitter } from 'node:events'
import { resolve } from 'node:path'
import { LoadError } from '../diagnostics/format.js'
import type { Diagnostic } from '../diagnostics/report.js'
import type { Environment } from '../manifest/environment.js'
import type { Layout } from '../manifest/layout.js'
import type { Policy } from '../planned.js'
import { Loader } from '../release/loader.js'
import { mayPass } from '../release/waiting-code.js'
import type { Events, LiveRelease, Rejection, ReloadResult } from './events.js'
import { History } from './history.js'
import { TERMS, type Host } from './host.js'
import { Judge } from './judge.js'
import { loadFiles, unchanged, type Loading, type Manner } from './load-files.js'
import { loadFirst } from './start.js'
import { StateFolder } from './state-folder.js'
import { Swapper, type Reloading } from './swapper.js'
import { Turns } from './turns.js'
import { SWEEP_MS } from './watcher.js'

const RETRY_MS = 2000

/** Paths are relative to the app. */
export interface ReloadOptions {
  watch: boolean
  /** Look at the files this often, in milliseconds, instead of waiting for events. */
  poll?: number
  /** How long files must be still before a change that may be half-written goes live. */
  settle: number
  /** A file of policies from outside the app. */
  policies?: string
  /** Where the last good releases are kept. */
  stateDir?: string
}

/** Decides which state of the files is live: one load at a time, and the last state wins. */
export class Reloader extends EventEmitter<Events> {
  readonly #parts: Loading
  readonly #watches: boolean
  #retry: NodeJS.Timeout | undefined
  /** The careful load that is in the queue. */
  #wanted: Manner | undefined

  constructor(layout: Layout, environment: Environment, host: Host, options: ReloadOptions) {
    super()
    const { watch, poll, settle } = options
    const [policies, stateDir] = [options.policies, options.stateDir].map((path) =>
      path ? resolve(layout.dir, path) : undefined,
    )
    const folder = stateDir
      ? new StateFolder(stateDir, (message) => this.emit('stateFailed', message))
      : undefined
    const shared: Reloading = {
      environment,
      host,
      settle,
      events: this,
      noticeMs: 2 * Math.max(poll ?? 0, SWEEP_MS),
      loader: new Loader(layout, stateDir ? [stateDir] : []),
      judge: new Judge(layout, policies, this),
      history: new History(folder),
      turns: new Turns(watch ? { onChange: () => this.request(), poll } : undefined),
    }
    this.#parts = { ...shared, swapper: new Swapper(shared), loadLater: () => this.request() }
    this.#watches = watch
  }

  /** There is one once `start` has resolved. */
  get release(): LiveRelease {
    return this.#parts.swapper.release!
  }

  get rejected(): Rejection | null {
    return this.#parts.swapper.rejected
  }

  get outsidePolicies(): Policy[] {
    return this.#parts.judge.outsidePolicies
  }

  get history(): History {
    return this.#parts.history
  }

  /**
   * Loads the first release, or throws a `LoadError` that lists every problem. `obstacles` are errors that
   * reject the files from the outset, such as a migration that failed.
   */
  async start(obstacles: Diagnostic[] = []): Promise<void> {
    const { diagnostics } = await this.#inTurn(() => loadFirst(this.#parts, obstacles))
    if (this.#parts.swapper.release) return
    await this.close()
    throw new LoadError(diagnostics)
  }

  /** Loads the files as they are now. The caller vouches that they are whole. */
  reload(): Promise<ReloadResult> {
    this.#parts.judge.vouch()
    const manner = { isCareful: false, isVouched: true, terms: TERMS.whileServing }
    return this.#inTurn(() => loadFiles(this.#parts, manner))
  }

  /** Loads the files soon, with care for half-written ones. To vouch also has a known rejection reported again. */
  request({ isVouched = false } = {}): void {
    const { swapper, turns, judge } = this.#parts
    if (isVouched) {
      judge.vouch()
      swapper.reportAgain()
    }
    if (this.#wanted) {
      this.#wanted.isVouched ||= isVouched
      return turns.nudge()
    }
    const manner = (this.#wanted = { isCareful: true, isVouched, terms: TERMS.whileServing })
    void this.#inTurn(async () => {
      this.#wanted = undefined
      return swapper.release ? loadFiles(this.#parts, manner) : unchanged()
    })
  }

  /** Makes a good release live again, until the files change. Nothing if there is no such release. */
  async rollBack(hash?: string): Promise<ReloadResult | undefined> {
    const { turns, history, loader, environment, swapper } = this.#parts
    const load = async (): Promise<ReloadResult | undefined> => {
      const sources = hash === undefined ? history.beforeLive : history.find(hash)
      if (!sources) return undefined
      const files = await loader.read(environment)
      const rollback = { at: new Date().toISOString(), from: this.release.hash, files: files.hash }
      const remember = (): Promise<void> =>
        history.choose(sources.hash, files.hash === sources.hash ? undefined : rollback)
      if (sources.hash !== this.release.hash) return swapper.bringBack(sources, 'rollback', remember)
      await remember()
      return unchanged()
    }
    try {
      return await turns.take(load, { isUrgent: true })
    } finally {
      // A load that had to give way has its turn now.
      if (this.#watches) this.request()
    }
  }

  async close(): Promise<void> {
    await this.#parts.turns.close()
    clearTimeout(this.#retry)
    await this.history.flush()
  }

  /** Runs a load of the files, and another later if what rejected them may pass. */
  #inTurn(load: () => Promise<ReloadResult>): Promise<ReloadResult> {
    return this.#parts.turns.take(async () => {
      clearTimeout(this.#retry)
      const result = await load()
      if (this.#watches && result.status === 'rejected' && mayPass(result.diagnostics)) {
        this.#retry = setTimeout(() => this.request(), RETRY_MS).unref()
      }
      return result
    })
  }
}
