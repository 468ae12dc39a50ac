import { EventEmitter } from 'node:events'
import { LoadError } from '../diagnostics/format.js'
import { messageOf, startOf, type Diagnostic } from '../diagnostics/report.js'
import type { Environment } from '../manifest/environment.js'
import { Pacer } from '../manifest/pacer.js'
import type { Plan } from '../plan/plan.js'
import { mayBeCutOff, reportEmptiedFiles } from './cut-off.js'
import { diagnosticsOf, type Loader, type Snapshot } from './loader.js'
import type { Host } from './runtime.js'
import { anyChanged, Watcher } from './watcher.js'

/** Most saves pass through an empty file. That is worth no error, unless it lasts this long. */
const REJECTION_GRACE_MS = 100

/** Causes that can go away while no watched file changes, as when a migration runs or a package arrives. */
const PASSING = /^(BAD_IMPORT|MISSING_TABLE|MISSING_COLUMN|DATABASE_UNREACHABLE|UNREADABLE|LOAD_FAILED)$/
const RETRY_MS = 2000

export interface ReloadOptions {
  watch: boolean
  /** Look at the files this often, in milliseconds, instead of waiting for events. */
  poll?: number
  /** How long files must be still before a change that may be half-written goes live. */
  settle: number
}

export interface ReloadResult {
  status: 'reloaded' | 'unchanged' | 'rejected'
  diagnostics: Diagnostic[]
}

export interface LiveRelease {
  hash: string
  loadedAt: Date
  plan: Plan
}

interface Reloaded {
  release: LiveRelease
  /** Absent at start. */
  previous?: LiveRelease
  /** The files that were added, changed or removed. */
  files: string[]
  milliseconds: number
  warnings: Diagnostic[]
}

export interface Rejection {
  at: Date
  diagnostics: Diagnostic[]
}

interface Events {
  reloaded: [Reloaded]
  rejected: [Rejection]
  /** The files are those of the live release again. */
  restored: []
}

/** Decides which state of the files is live: one load at a time, and the last state wins. */
export class Reloader extends EventEmitter<Events> {
  release!: LiveRelease
  rejected: Rejection | null = null
  #live: Snapshot | undefined
  #rejectedHash: string | undefined
  #queue: Promise<unknown> = Promise.resolve()
  #interrupt: (() => void) | undefined
  #watcher: Watcher | undefined
  #retry: NodeJS.Timeout | undefined
  #queued = 0
  /** A careful load is among the queued ones. */
  #wanted = false
  #closed = false

  constructor(
    private readonly loader: Loader,
    private readonly environment: Environment,
    private readonly host: Host,
    private readonly options: ReloadOptions,
  ) {
    super()
  }

  /** Loads the first release. Throws a `LoadError` that lists every problem. */
  async start(): Promise<void> {
    if (this.options.watch) this.#watcher = new Watcher(() => this.request(), this.options.poll)
    const { status, diagnostics } = await this.reload()
    if (status !== 'rejected') return
    await this.close()
    throw new LoadError(diagnostics)
  }

  /** Loads the files as they are now. The caller vouches that they are whole. */
  reload(): Promise<ReloadResult> {
    return this.#enqueue(false)
  }

  /** Loads the files soon, with care for half-written ones. `insist` reports a known rejection again. */
  request(insist = false): void {
    if (insist) this.#rejectedHash = undefined
    if (this.#wanted) return
    this.#wanted = true
    void this.#enqueue(true)
  }

  async close(): Promise<void> {
    this.#closed = true
    clearTimeout(this.#retry)
    this.#watcher?.close()
    this.#interrupt?.()
    await this.#queue
  }

  #enqueue(careful: boolean): Promise<ReloadResult> {
    this.#queued++
    this.#interrupt?.()
    const result = this.#queue.then(async () => {
      this.#queued--
      clearTimeout(this.#retry)
      if (careful) this.#wanted = false
      for (;;) {
        const outcome = await this.#attempt(careful).catch((error: unknown) => this.#crashed(error, careful))
        if (outcome) return outcome
      }
    })
    this.#queue = result
    return result
  }

  /** Nothing when the files moved on meanwhile, and have to be read again. */
  async #attempt(careful: boolean): Promise<ReloadResult | undefined> {
    if (this.#closed) return { status: 'unchanged', diagnostics: [] }
    const started = performance.now()
    const next = await this.loader.read(this.environment)
    try {
      return await this.#decide(next, careful, started)
    } finally {
      // Last, so that a good edit does not wait for it. Following begins with a look, so nothing is missed.
      await this.#watcher?.follow(next.inputs)
    }
  }

  async #decide(next: Snapshot, careful: boolean, started: number): Promise<ReloadResult | undefined> {
    const live = this.#live
    const { report } = next
    if (live) reportEmptiedFiles(live, next)
    if (live?.hash === next.hash && !report.failed) return this.#unchanged()

    const doubtful = careful && live && !report.failed && (await mayBeCutOff(live, next, new Pacer()))
    if (doubtful) {
      const waitedFrom = performance.now()
      if (!(await this.#stillFor(this.options.settle, next))) return this.#superseded()
      started += performance.now() - waitedFrom
    }
    const { hash, plan, bundle, shell } = next
    for (const found of await this.host.prepare({ hash, plan, bundle, shell, flawed: report.failed }))
      report.add(found)
    if (report.failed) {
      await this.host.abort()
      const grace = Math.min(REJECTION_GRACE_MS, this.options.settle)
      if (careful && !doubtful && !(await this.#stillFor(grace, next))) return this.#superseded()
      return this.#reject(diagnosticsOf(next), careful ? hash : undefined)
    }
    // Files that changed while they were read may be a mix of two states.
    if (await anyChanged(next.inputs)) return void (await this.host.abort())
    await this.host.commit()
    return this.#accept(next, performance.now() - started)
  }

  #superseded(): ReloadResult {
    this.request()
    return { status: 'unchanged', diagnostics: [] }
  }

  async #stillFor(milliseconds: number, { inputs }: Snapshot): Promise<boolean> {
    await this.#watcher?.follow(inputs)
    if (this.#queued > 0 || this.#closed) return false
    const waited = await new Promise<boolean>((resolve) => {
      const timer = setTimeout(resolve, milliseconds, true)
      this.#interrupt = () => {
        clearTimeout(timer)
        resolve(false)
      }
    })
    return waited && !(await anyChanged(inputs))
  }

  #unchanged(): ReloadResult {
    const wasRejected = this.rejected !== null
    this.rejected = null
    this.#rejectedHash = undefined
    if (wasRejected) this.emit('restored')
    return { status: 'unchanged', diagnostics: [] }
  }

  #accept(next: Snapshot, milliseconds: number): ReloadResult {
    const before = this.#live?.contents
    const files = [...new Set([...(before?.keys() ?? []), ...next.contents.keys()])].filter((file) => {
      const [old, current] = [before?.get(file), next.contents.get(file)]
      return !old || !current || !old.equals(current)
    })
    const previous = this.#live && this.release
    const warnings = diagnosticsOf(next)
    this.#live = next
    this.release = { hash: next.hash, loadedAt: new Date(), plan: next.plan }
    this.rejected = null
    this.#rejectedHash = undefined
    this.emit('reloaded', { release: this.release, previous, files, milliseconds, warnings })
    return { status: 'reloaded', diagnostics: warnings }
  }

  #reject(diagnostics: Diagnostic[], hash?: string): ReloadResult {
    const identity = hash && hash + JSON.stringify(diagnostics)
    if (this.#live && (!identity || identity !== this.#rejectedHash)) {
      this.rejected = { at: new Date(), diagnostics }
      this.emit('rejected', this.rejected)
    }
    this.#rejectedHash = identity
    if (this.#watcher && diagnostics.some(({ code }) => PASSING.test(code)))
      this.#retry = setTimeout(() => this.request(), RETRY_MS).unref()
    return { status: 'rejected', diagnostics }
  }

  /** Whatever went wrong, the live release stays and later edits are still loaded. */
  async #crashed(error: unknown, careful: boolean): Promise<ReloadResult> {
    await this.host.abort()
    const message = `the app could not be loaded: ${this.environment.redact(messageOf(error))}`
    return this.#reject(
      [{ severity: 'error', code: 'LOAD_FAILED', message, ...startOf('.') }],
      careful ? 'unknown' : undefined,
    )
  }
}
