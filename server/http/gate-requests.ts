import type { IncomingMessage } from 'node:http'

/** Known by the object and not by a header, which any client could send. */
const gateRequests = new WeakSet<IncomingMessage>()

export function markAsGate(req: IncomingMessage): void {
  gateRequests.add(req)
}

/** A gate's request is Waybill's own, and is neither logged nor counted. */
export function isGate({ req }: { req: IncomingMessage }): boolean {
  return gateRequests.has(req)
}
