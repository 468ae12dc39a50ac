import { Pacer } from '../manifest/pacer.js'
import type { Observation } from '../process/local-server.js'

const REQUESTS = 'waybill_http_requests_total'
const DURATION = 'waybill_http_request_duration_seconds'
const BUCKETS = [0.001, 0.005, 0.01, 0.025, 0.05, 0.1, 0.25, 0.5, 1, 2.5, 5, 10, Infinity]

/** The requests of one method and route. */
interface Series {
  labels: string
  byStatus: Map<number, number>
  /** Those that took no longer than a bucket's bound, and longer than the bound before it. */
  buckets: number[]
  seconds: number
}

/** prom-client writes a metric in one go, which with thousands of routes would hold up every request. */
export class RequestMetrics {
  readonly #series = new Map<string, Series>()

  readonly observe = ([method, route, status, seconds, host, upstream]: Observation): void => {
    const key = `${method} ${host ?? ''}${route} ${upstream ?? ''}`
    let series = this.#series.get(key)
    if (!series) {
      const labels = Object.entries({ method, route, host, upstream })
        .flatMap(([name, value]) =>
          value ? `${name}="${value.replace(/["\\]/g, '\\$&').replaceAll('\n', '')}"` : [],
        )
        .join(',')
      this.#series.set(
        key,
        (series = { labels, byStatus: new Map(), buckets: BUCKETS.map(() => 0), seconds: 0 }),
      )
    }
    series.byStatus.set(status, (series.byStatus.get(status) ?? 0) + 1)
    series.buckets[BUCKETS.findIndex((bound) => seconds <= bound)]!++
    series.seconds += seconds
  }

  /** Prometheus's text format, in pieces between which requests are served. */
  async *text(): AsyncGenerator<string> {
    yield `# HELP ${REQUESTS} Requests answered, by route pattern.\n# TYPE ${REQUESTS} counter\n`
    yield* this.#pieces(counterLines)
    yield `\n# HELP ${DURATION} Time from a request to the end of its response.\n# TYPE ${DURATION} histogram\n`
    yield* this.#pieces(histogramLines)
    yield '\n'
  }

  async *#pieces(linesOf: (series: Series) => string): AsyncGenerator<string> {
    const pacer = new Pacer()
    let piece = ''
    for (const series of this.#series.values()) {
      piece += linesOf(series)
      if (!pacer.due) continue
      yield piece
      piece = ''
      await pacer.rest()
    }
    yield piece
  }
}

function counterLines({ labels, byStatus }: Series): string {
  return [...byStatus]
    .map(([status, count]) => `${REQUESTS}{${labels},status="${status}"} ${count}\n`)
    .join('')
}

function histogramLines({ labels, buckets, seconds }: Series): string {
  let count = 0
  const lines = BUCKETS.map((bound, at) => {
    count += buckets[at]!
    return `${DURATION}_bucket{le="${bound === Infinity ? '+Inf' : bound}",${labels}} ${count}\n`
  })
  return `${lines.join('')}${DURATION}_sum{${labels}} ${seconds}\n${DURATION}_count{${labels}} ${count}\n`
}
