import { setTimeout as sleep } from 'node:timers/promises'
import type { HidingModel } from '../database/withheld.js'
import { headline } from '../diagnostics/format.js'
import { messageOf, startOf, type Diagnostic } from '../diagnostics/report.js'
import type { Logger } from '../log/logger.js'
import { MemoryCounters } from '../middleware/memory-counters.js'
import type { Snapshot } from '../release/loader.js'
import { TERMS, type Terms } from '../reload/host.js'
import type { Observation, Server } from './local-server.js'
import { holdPort, type HeldPort } from './ports.js'
import { WorkerProcess, type Ending, type SharedCalls } from './worker-process.js'
import type { WorkerSetup } from './worker.js'

const LONGEST_RETRY_MS = 10_000
/** For a worker that is busy, or stuck, when metrics are read or when its time to stop is over. */
const PATIENCE_MS = 2000

/**
 * Serves on several processes. Only the primary reads files; workers are sent snapshots, so all of them
 * serve one release whatever is on disk.
 */
export class Workers implements Server {
  readonly #members = new Set<WorkerProcess>()
  /** Workers that only try a release out, and never serve. */
  readonly #outsiders = new Set<WorkerProcess>()
  readonly #counters = new MemoryCounters()
  #live: Snapshot | undefined
  #prepared: Snapshot | undefined
  #hiding: HidingModel[] = []
  #heldPort: HeldPort | undefined
  #listening = false
  #stopping = false
  #isInterrupted = false
  /** A swap and a worker's joining each need the live release to stand still. */
  #turn: Promise<unknown> = Promise.resolve()
  #endSwap: (() => void) | undefined

  constructor(
    private readonly count: number,
    private readonly setup: WorkerSetup,
    private readonly logger: Logger,
    private readonly observe?: (observation: Observation) => void,
  ) {}

  get ready(): boolean {
    return this.#listening && !this.#stopping && this.#members.size > 0
  }

  withhold(models: HidingModel[]): void {
    this.#hiding = models
    for (const { channel } of this.#members) channel.call('withhold', models).catch(() => {})
  }

  async prepare(snapshot: Snapshot, terms: Terms): Promise<Diagnostic[]> {
    this.#isInterrupted = false
    this.#endSwap = await this.#takeTurn()
    if (!this.#live) {
      await this.#choosePort()
      const missing = Array.from({ length: this.count - this.#members.size }, () => this.#fork())
      for (const member of await Promise.all(missing)) this.#members.add(member)
    }
    this.#prepared = snapshot
    const members = [...this.#members]
    // New code goes to one worker first, so that code which stalls or kills a process spares the others.
    const hasNewCode = this.#live !== undefined && this.#live.bundle?.hash !== snapshot.bundle?.hash
    const first = await this.#prepareOn(members.splice(0, hasNewCode ? 1 : Infinity), snapshot, terms)
    if (members.length === 0 || first.some(({ severity }) => severity === 'error')) return first
    return [...first, ...(await this.#prepareOn(members, snapshot, terms))]
  }

  interrupt(): void {
    this.#isInterrupted = true
    for (const { channel } of [...this.#members, ...this.#outsiders]) {
      channel.call('interrupt').catch(() => {})
    }
  }

  commit(): Promise<void> {
    this.#live = this.#prepared
    return this.#finishSwap('commit')
  }

  abort(): Promise<void> {
    return this.#finishSwap('abort')
  }

  async listen(): Promise<string> {
    await this.#heldPort?.release()
    const urls = await Promise.all([...this.#members].map(({ channel }) => channel.call('listen')))
    this.#listening = true
    for (const member of this.#members) this.#announce(member)
    for (let missing = this.count - this.#members.size; missing > 0; missing--) void this.#replace()
    return urls[0]!
  }

  async flush(): Promise<void> {
    await Promise.race([this.#tellAll('flush'), sleep(PATIENCE_MS, undefined, { ref: false })])
  }

  async stop(): Promise<void> {
    this.#stopping = true
    const { drainDelay, shutdownTimeout } = this.setup.settings
    const exits = [...this.#members].map((member) => member.ended())
    void this.#tellAll('stop')
    await Promise.race([
      Promise.all(exits),
      sleep(drainDelay + shutdownTimeout + PATIENCE_MS, undefined, { ref: false }),
    ])
    WorkerProcess.killAll()
  }

  /** With port 0, a worker that replaces the last one would otherwise listen somewhere new. */
  async #choosePort(): Promise<void> {
    const { settings } = this.setup
    if (settings.port !== 0) return
    this.#heldPort = await holdPort(settings)
    settings.port = this.#heldPort.port
  }

  async #finishSwap(call: 'commit' | 'abort'): Promise<void> {
    this.#prepared = undefined
    await this.#tellAll(call)
    this.#endSwap?.()
  }

  /** A worker that has died meanwhile is replaced by one that has the outcome already. */
  async #tellAll(call: 'commit' | 'abort' | 'flush' | 'stop'): Promise<void> {
    await Promise.allSettled([...this.#members].map(({ channel }) => channel.call(call)))
  }

  async #takeTurn(): Promise<() => void> {
    const before = this.#turn
    let end!: () => void
    this.#turn = new Promise<void>((resolve) => (end = resolve))
    await before
    return end
  }

  async #fork(): Promise<WorkerProcess> {
    const calls: SharedCalls = {
      setup: () => this.setup,
      count: (key, periodMs, step) => this.#counters.add(key, periodMs, step),
      observe: (observations) => observations.forEach((it) => this.observe?.(it)),
    }
    const member: WorkerProcess = new WorkerProcess(calls, (ending) => this.#noteEnd(member, ending))
    await member.started
    member.channel.call('withhold', this.#hiding).catch(() => {})
    return member
  }

  #noteEnd(member: WorkerProcess, ending: Ending): void {
    if (!this.#members.delete(member) || this.#stopping || !this.#listening) return
    const fields = { event: 'worker-ended', worker: member.pid, ...ending }
    this.logger.warn(fields, `worker ${member.pid} ended, and is being replaced`)
    void this.#replace()
  }

  async #prepareOn(members: WorkerProcess[], snapshot: Snapshot, terms: Terms): Promise<Diagnostic[]> {
    if (this.#isInterrupted) return []
    const verdicts = await Promise.all(members.map((member) => member.prepare(snapshot, terms)))
    // With none of them alive, a new worker has to show whether it is this release that kills them.
    return verdicts.some(Boolean)
      ? verdicts.flatMap((verdict) => verdict ?? [])
      : this.#tryOut(snapshot, terms)
  }

  async #tryOut(snapshot: Snapshot, terms: Terms): Promise<Diagnostic[]> {
    const outsider = await this.#fork()
    this.#outsiders.add(outsider)
    try {
      const verdict = this.#isInterrupted ? [] : await outsider.prepare(snapshot, terms)
      const message = 'this code ended the worker that loaded it, twice'
      return (
        verdict ?? [
          { severity: 'error', code: 'MODULE_FAILED', message, ...startOf(snapshot.bundle?.folder ?? '.') },
        ]
      )
    } finally {
      this.#outsiders.delete(outsider)
      outsider.kill()
    }
  }

  async #replace(): Promise<void> {
    for (let pause = 100; !this.#stopping; pause = Math.min(pause * 2, LONGEST_RETRY_MS)) {
      let member: WorkerProcess | undefined
      try {
        member = await this.#fork()
        return await this.#join(member)
      } catch (error) {
        member?.kill()
        if (!this.#stopping) {
          this.logger.error({ event: 'worker-failed' }, `a worker could not start: ${messageOf(error)}`)
        }
        await sleep(pause)
      }
    }
  }

  async #join(member: WorkerProcess): Promise<void> {
    const end = await this.#takeTurn()
    try {
      const problem = (await member.channel.call('prepare', this.#live!, TERMS.ungated)).find(
        ({ severity }) => severity === 'error',
      )
      if (problem) throw new Error(headline(problem))
      await member.channel.call('commit')
      await member.channel.call('listen')
      this.#members.add(member)
      this.#announce(member)
    } finally {
      end()
    }
  }

  #announce({ pid }: WorkerProcess): void {
    this.logger.info({ event: 'worker-started', worker: pid }, `worker ${pid} started`)
  }
}
