import cluster, { type Worker } from 'node:cluster'
import { once } from 'node:events'
import { createServer, type AddressInfo } from 'node:net'
import { setTimeout as sleep } from 'node:timers/promises'
import { fileURLToPath } from 'node:url'
import { headline } from '../diagnostics/format.js'
import { messageOf, type Diagnostic } from '../diagnostics/report.js'
import type { Address } from '../http/server.js'
import type { Logger } from '../log.js'
import { memoryCounters } from '../middleware/counters.js'
import type { Blueprint } from '../release/loader.js'
import { Channel } from './channel.js'
import type { Observation, Server } from './local-server.js'
import type { PrimaryCalls, WorkerCalls, WorkerSetup } from './worker.js'

const LONGEST_RETRY_MS = 10_000
/** A worker gives a sign of life every second. */
const STUCK_MS = 30_000
/** For a worker that is busy, or stuck, when metrics are read or when its time to stop is over. */
const PATIENCE_MS = 2000

interface Member {
  worker: Worker
  channel: Channel<WorkerCalls>
}

/**
 * Serves on several processes. Only the primary reads files; workers are sent blueprints, so all of them
 * serve one release whatever is on disk.
 */
export class Workers implements Server {
  readonly #members = new Set<Member>()
  readonly #counters = memoryCounters()
  #live: Blueprint | undefined
  #prepared: Blueprint | undefined
  #listening = false
  #stopping = false
  /** A swap and a worker's joining each need the live release to stand still. */
  #turn: Promise<unknown> = Promise.resolve()
  #endSwap: (() => void) | undefined

  constructor(
    private readonly count: number,
    private readonly setup: WorkerSetup,
    private readonly logger: Logger,
    private readonly observe?: (observation: Observation) => void,
  ) {
    cluster.setupPrimary({
      exec: fileURLToPath(new URL('./worker.js', import.meta.url)),
      args: [],
      serialization: 'advanced',
    })
  }

  get ready(): boolean {
    return this.#listening && !this.#stopping && this.#members.size > 0
  }

  async prepare(blueprint: Blueprint): Promise<Diagnostic[]> {
    this.#endSwap = await this.#takeTurn()
    if (!this.#live) {
      // With port 0, a worker that replaces the last one would otherwise listen somewhere new.
      this.setup.settings.port ||= await freePort(this.setup.settings)
      const missing = Array.from({ length: this.count - this.#members.size }, () => this.#fork())
      for (const member of await Promise.all(missing)) this.#members.add(member)
    }
    this.#prepared = blueprint
    const verdicts = await Promise.all(
      [...this.#members].map((member) => prepareUnlessDead(member, blueprint)),
    )
    // With no worker alive, a new one has to try the release: the live one may be what kills them.
    return verdicts.some(Boolean) ? verdicts.flatMap((verdict) => verdict ?? []) : this.#tryOut(blueprint)
  }

  commit(): Promise<void> {
    this.#live = this.#prepared
    return this.#finishSwap('commit')
  }

  abort(): Promise<void> {
    return this.#finishSwap('abort')
  }

  async listen(): Promise<string> {
    const urls = await Promise.all([...this.#members].map(({ channel }) => channel.call('listen')))
    this.#listening = true
    for (const { worker } of this.#members) this.#announce(worker)
    for (let missing = this.count - this.#members.size; missing > 0; missing--) void this.#replace()
    return urls[0]!
  }

  async flush(): Promise<void> {
    await Promise.race([this.#tellAll('flush'), sleep(PATIENCE_MS, undefined, { ref: false })])
  }

  async stop(): Promise<void> {
    this.#stopping = true
    const { drainDelay, shutdownTimeout } = this.setup.settings
    const exits = [...this.#members].map(({ worker }) => once(worker, 'exit'))
    void this.#tellAll('stop')
    await Promise.race([
      Promise.all(exits),
      sleep(drainDelay + shutdownTimeout + PATIENCE_MS, undefined, { ref: false }),
    ])
    for (const worker of Object.values(cluster.workers ?? {})) worker?.process.kill('SIGKILL')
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

  #fork(): Promise<Member> {
    return new Promise((resolve, reject) => {
      const worker = cluster.fork()
      // A worker in an endless loop would take its share of connections, and block every reload.
      const watchdog = setTimeout(() => worker.process.kill('SIGKILL'), STUCK_MS).unref()
      const calls: PrimaryCalls = {
        setup: () => this.setup,
        started: () => resolve(member),
        alive: () => void watchdog.refresh(),
        count: (key, periodMs) => this.#counters.add(key, periodMs),
        observe: (observations) => observations.forEach((it) => this.observe?.(it)),
      }
      const member: Member = { worker, channel: new Channel(worker, calls) }
      worker.on('error', reject).once('exit', (code, signal) => {
        clearTimeout(watchdog)
        reject(new Error('a worker ended as it started'))
        if (!this.#members.delete(member) || this.#stopping || !this.#listening) return
        this.logger.warn(
          { event: 'worker-ended', worker: worker.process.pid, code, signal },
          `worker ${worker.process.pid} ended, and is being replaced`,
        )
        void this.#replace()
      })
    })
  }

  async #tryOut(blueprint: Blueprint): Promise<Diagnostic[]> {
    const { worker, channel } = await this.#fork()
    try {
      return await channel.call('prepare', blueprint)
    } finally {
      worker.process.kill('SIGKILL')
    }
  }

  async #replace(): Promise<void> {
    for (let pause = 100; !this.#stopping; pause = Math.min(pause * 2, LONGEST_RETRY_MS)) {
      let member: Member | undefined
      try {
        member = await this.#fork()
        return await this.#join(member)
      } catch (error) {
        member?.worker.process.kill('SIGKILL')
        if (!this.#stopping)
          this.logger.error({ event: 'worker-failed' }, `a worker could not start: ${messageOf(error)}`)
        await sleep(pause)
      }
    }
  }

  async #join(member: Member): Promise<void> {
    const end = await this.#takeTurn()
    try {
      const problem = (await member.channel.call('prepare', this.#live!)).find(
        ({ severity }) => severity === 'error',
      )
      if (problem) throw new Error(headline(problem))
      await member.channel.call('commit')
      await member.channel.call('listen')
      this.#members.add(member)
      this.#announce(member.worker)
    } finally {
      end()
    }
  }

  #announce({ process: { pid } }: Worker): void {
    this.logger.info({ event: 'worker-started', worker: pid }, `worker ${pid} started`)
  }
}

/** One that dies meanwhile says nothing of the release, and its replacement gets the outcome. */
async function prepareUnlessDead(
  { worker, channel }: Member,
  blueprint: Blueprint,
): Promise<Diagnostic[] | undefined> {
  try {
    return await channel.call('prepare', blueprint)
  } catch (error) {
    if (worker.isConnected() && !worker.isDead()) throw error
    return undefined
  }
}

async function freePort({ host }: Address): Promise<number> {
  const probe = createServer().listen(0, host)
  await once(probe, 'listening')
  const { port } = probe.address() as AddressInfo
  await once(probe.close(), 'close')
  return port
}
