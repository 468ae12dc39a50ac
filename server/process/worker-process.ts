// One worker, as the primary sees it.

import cluster, { type Worker } from 'node:cluster'
import { once } from 'node:events'
import { setTimeout as sleep } from 'node:timers/promises'
import { fileURLToPath } from 'node:url'
import type { Diagnostic } from '../diagnostics/report.js'
import type { Snapshot } from '../release/loader.js'
import type { Terms } from '../reload/host.js'
import { Channel } from './channel.js'
import { forwardOutput } from './worker-output.js'
import type { PrimaryCalls, WorkerCalls } from './worker.js'

const OUTPUT_MS = 500
/** A worker gives a sign of life every second. */
const STUCK_MS = 30_000

/** What all workers of a server ask of the primary. */
export type SharedCalls = Omit<PrimaryCalls, 'started' | 'alive'>

export interface Ending {
  code: number | null
  signal: string | null
}

export class WorkerProcess {
  readonly channel: Channel<WorkerCalls>
  /** Resolves once it takes calls. */
  readonly started: Promise<void>
  readonly #worker: Worker
  /** Resolves once all that it wrote is passed on. */
  readonly #output: Promise<void> | undefined

  constructor(shared: SharedCalls, onEnd: (ending: Ending) => void) {
    cluster.setupPrimary({
      exec: fileURLToPath(new URL('./worker.js', import.meta.url)),
      args: [],
      serialization: 'advanced',
      // A terminal takes each line whole, and a worker must see it to write for one.
      stdio: ['inherit', process.stdout.isTTY ? 'inherit' : 'pipe', 'inherit', 'ipc'],
    })
    const worker = (this.#worker = cluster.fork())
    const { stdout } = worker.process
    this.#output = stdout ? forwardOutput(stdout) : undefined
    // A worker in an endless loop would take its share of connections, and block every reload.
    const watchdog = setTimeout(() => this.kill(), STUCK_MS).unref()
    let started!: () => void
    this.started = new Promise((resolve, reject) => {
      started = resolve
      worker.on('error', reject).once('exit', (code, signal) => {
        clearTimeout(watchdog)
        reject(new Error('a worker ended as it started'))
        onEnd({ code, signal })
      })
    })
    const alive = (): void => {
      watchdog.refresh()
    }
    this.channel = new Channel(worker, { ...shared, started, alive } satisfies PrimaryCalls)
  }

  /** Also those that are still starting. */
  static killAll(): void {
    for (const worker of Object.values(cluster.workers ?? {})) worker?.process.kill('SIGKILL')
  }

  get pid(): number | undefined {
    return this.#worker.process.pid
  }

  /** Gives nothing if it dies meanwhile, since that alone says nothing of the release. */
  async prepare(snapshot: Snapshot, terms: Terms): Promise<Diagnostic[] | undefined> {
    try {
      return await this.channel.call('prepare', snapshot, terms)
    } catch (error) {
      if (this.#worker.isConnected() && !this.#worker.isDead()) throw error
      return undefined
    }
  }

  /** Waits for its end, and for its last output. */
  async ended(): Promise<void> {
    await once(this.#worker, 'exit')
    // A child process of the worker's may keep its output open for long after.
    await Promise.race([this.#output, sleep(OUTPUT_MS, undefined, { ref: false })])
  }

  kill(): void {
    this.#worker.process.kill('SIGKILL')
  }
}
