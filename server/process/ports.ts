import { once } from 'node:events'
import { createServer, type AddressInfo } from 'node:net'
import type { Address } from '../http/server.js'

const MOST_TRIED = 20

/** A port that nothing else can take until it is released. */
export interface HeldPort {
  port: number
  release(): Promise<void>
}

/** Port 0 is any that is free. */
export async function holdPort({ port, host }: Address): Promise<HeldPort> {
  const holder = createServer((socket) => socket.destroy())
  await once(holder.listen(port, host), 'listening')
  holder.unref()
  return {
    port: (holder.address() as AddressInfo).port,
    release: () => new Promise((resolve) => holder.close(() => resolve())),
  }
}

/** That port or the first after it on which nothing listens. */
export async function freePortFrom({ port: first, host }: Address): Promise<number> {
  for (let port = first; port < first + MOST_TRIED; port++) {
    try {
      const held = await holdPort({ port, host })
      await held.release()
      return held.port
    } catch (error) {
      if ((error as NodeJS.ErrnoException).code !== 'EADDRINUSE') throw error
    }
  }
  return freePortFrom({ port: 0, host })
}
