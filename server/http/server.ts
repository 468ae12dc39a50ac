import { once } from 'node:events'
import { createServer, type RequestListener, type Server } from 'node:http'
import type { AddressInfo } from 'node:net'

export interface Address {
  port: number
  host: string
}

/** Longer than the 60 s for which load balancers keep an idle connection. */
export const KEEP_ALIVE_MS = 75_000
const HEADERS_TIMEOUT_MS = 20_000
const REQUEST_TIMEOUT_MS = 120_000

export async function listen(
  listener: RequestListener,
  { port, host }: Address,
  keepAliveTimeout = KEEP_ALIVE_MS,
): Promise<Server> {
  const options = {
    keepAliveTimeout,
    headersTimeout: HEADERS_TIMEOUT_MS,
    requestTimeout: REQUEST_TIMEOUT_MS,
    connectionsCheckingInterval: 1000,
  }
  const server = createServer(options, listener).listen(port, host)
  await once(server, 'listening')
  return server
}

export function urlOf({ address, port }: Pick<AddressInfo, 'address' | 'port'>): string {
  return `http://${address.includes(':') ? `[${address}]` : address}:${port}`
}

/** Stops accepting, lets requests finish, and cuts off what is left at the deadline. */
export async function closeServer(server: Server, timeout: number): Promise<void> {
  const closed = new Promise((resolve) => server.close(resolve))
  // A response that began before the stop leaves its connection open and idle.
  const sweep = setInterval(() => server.closeIdleConnections(), 50)
  const deadline = setTimeout(() => server.closeAllConnections(), timeout)
  await closed
  clearInterval(sweep)
  clearTimeout(deadline)
}
