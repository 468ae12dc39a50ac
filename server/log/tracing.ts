// Tells OpenTelemetry of routes and errors. Without an SDK in the process nothing is loaded, and nothing is done.

import type * as OpenTelemetry from '@opentelemetry/api'
import { lazyLoader } from '../lazy.js'

const load = lazyLoader(import.meta.url)

/** Where an SDK registers itself, for every copy of the API to find. */
const REGISTRY = Symbol.for('opentelemetry.js.api.1')
/** Where the HTTP instrumentation keeps the request's span, and looks for the route of its metrics. */
const REQUEST_KEY = Symbol.for('OpenTelemetry SDK Context Key RPC_METADATA')

interface TracedRequest {
  span: OpenTelemetry.Span
  route?: string
}

function activeApi(): typeof OpenTelemetry | undefined {
  const registered = (globalThis as { [REGISTRY]?: { context?: unknown } })[REGISTRY]
  if (!registered?.context) return undefined
  try {
    return load<typeof OpenTelemetry>('@opentelemetry/api')
  } catch {
    // A shortage of file descriptors must not silence the log.
    return undefined
  }
}

function tracedRequest(api: typeof OpenTelemetry): TracedRequest | undefined {
  return api.context.active().getValue(REQUEST_KEY) as TracedRequest | undefined
}

/** Names the request's span by its route. */
export function traceRoute(method: string, route: string): void {
  const api = activeApi()
  const request = api && tracedRequest(api)
  if (!request) return
  request.route = route
  request.span.setAttribute('http.route', route).updateName(`${method} ${route}`)
}

export function traceError({ name, message, stack = '' }: Error, redact: (text: string) => string): void {
  const api = activeApi()
  const span = api && (tracedRequest(api)?.span ?? api.trace.getActiveSpan())
  if (!span) return
  const shown = redact(String(message))
  span.recordException({ name, message: shown, stack: String(stack).replace(message, () => shown) })
  span.setStatus({ code: api.SpanStatusCode.ERROR })
}

/** The fields that tie a log line to the trace in which it is written. */
export function traceFields(): { trace_id: string; span_id: string } | undefined {
  const api = activeApi()
  const span = api?.trace.getActiveSpan()?.spanContext()
  return span && api!.isSpanContextValid(span) ? { trace_id: span.traceId, span_id: span.spanId } : undefined
}
