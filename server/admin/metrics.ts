import { collectDefaultMetrics, Counter, Gauge, Registry } from 'prom-client'
import { logOutput } from '../log/output.js'
import type { Observation } from '../process/local-server.js'
import type { Reloader } from '../reload/reloader.js'
import { RequestMetrics } from './request-metrics.js'
import { Traffic } from './traffic.js'

/** Workers report their requests here, so the counts cover all of them and outlive any one. */
export class Metrics {
  readonly registry = new Registry()
  readonly #requests = new RequestMetrics()
  readonly traffic = new Traffic()

  readonly observe = (observation: Observation): void => {
    this.#requests.observe(observation)
    this.traffic.observe(observation)
  }

  async *text(): AsyncGenerator<string> {
    yield* this.#requests.text()
    yield await this.registry.metrics()
  }

  follow(reloader: Reloader): void {
    reloader.on('reloaded', (reloaded) => {
      void this.traffic.follow(reloaded)
    })
    const registers = [this.registry]
    const reloads = new Counter({
      name: 'waybill_reloads_total',
      help: 'Edits loaded since the start.',
      labelNames: ['result'],
      registers,
    })
    for (const result of ['applied', 'rejected']) reloads.inc({ result }, 0)
    reloader.on(
      'reloaded',
      ({ previous, origin }) => previous && origin === 'files' && reloads.inc({ result: 'applied' }),
    )
    reloader.on('rejected', () => reloads.inc({ result: 'rejected' }))
    const weakened = new Counter({
      name: 'waybill_weakened_reloads_total',
      help: 'Reloads that made a route, a model or a policy weaker.',
      registers,
    })
    reloader.on('weakened', () => weakened.inc())

    const gauge = (name: string, help: string, read: () => number): Gauge =>
      new Gauge({
        name,
        help,
        registers,
        collect() {
          this.set(read())
        },
      })
    gauge('waybill_routes', 'Routes in the live release.', () => reloader.release.plan.routes.length)
    gauge('waybill_edit_rejected', '1 while the files on disk are not the live release.', () =>
      Number(reloader.rejected !== null),
    )
    gauge('waybill_rolled_back', '1 while a rollback stands.', () =>
      Number(reloader.history.rollback !== undefined),
    )
    new Counter({
      name: 'waybill_log_lines_dropped_total',
      help: 'Log lines that could not be written.',
      registers,
      collect() {
        this.reset()
        this.inc(logOutput.dropped)
      },
    })
    collectDefaultMetrics({ register: this.registry })
  }
}
