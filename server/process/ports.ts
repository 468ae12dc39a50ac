import { once } from 'node:events'
import { createServer, type AddressInfo } from 'node:net'
import type { Address } from '../http/server.js'

const MOST_TRIED = 20

/** That port or the first after it on which nothing listens. Port 0 is any that is free. */
export async function freePortFrom({ port: first, host }: Address): Promise<number> {
  for (let port = first; port < first + MOST_TRIED; port++) {
    const probe = createServer().listen(port, host)
    try {
      await once(probe, 'listening')
    } catch (error) {
      if ((error as NodeJS.ErrnoException).code === 'EADDRINUSE') continue
      throw error
    }
    const taken = (probe.address() as AddressInfo).port
    await once(probe.close(), 'close')
    return taken
  }
  return freePortFrom({ port: 0, host })
}
