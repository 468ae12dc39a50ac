import { collectDefaultMetrics, Counter, Gauge, Histogram, Registry } from 'prom-client'
import type { Observation } from '../process/local-server.js'
import type { Reloader } from '../release/reloader.js'

const BUCKETS = [0.001, 0.005, 0.01, 0.025, 0.05, 0.1, 0.25, 0.5, 1, 2.5, 5, 10]

/** Workers report their requests here, so the counts cover all of them and outlive any one. */
export class Metrics {
  readonly registry = new Registry()
  readonly #requests = new Counter({
    name: 'waybill_http_requests_total',
    help: 'Requests answered, by route pattern.',
    labelNames: ['method', 'route', 'status'],
    registers: [this.registry],
  })
  readonly #durations = new Histogram({
    name: 'waybill_http_request_duration_seconds',
    help: 'Time from a request to the end of its response.',
    labelNames: ['method', 'route'],
    buckets: BUCKETS,
    registers: [this.registry],
  })

  readonly observe = ([method, route, status, seconds]: Observation): void => {
    this.#requests.inc({ method, route, status })
    this.#durations.observe({ method, route }, seconds)
  }

  follow(reloader: Reloader): void {
    const registers = [this.registry]
    const reloads = new Counter({
      name: 'waybill_reloads_total',
      help: 'Edits loaded since the start.',
      labelNames: ['result'],
      registers,
    })
    for (const result of ['applied', 'rejected']) reloads.inc({ result }, 0)
    reloader.on('reloaded', ({ previous }) => previous && reloads.inc({ result: 'applied' }))
    reloader.on('rejected', () => reloads.inc({ result: 'rejected' }))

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
    collectDefaultMetrics({ register: this.registry })
  }
}
