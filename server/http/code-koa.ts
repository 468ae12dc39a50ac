import { EventEmitter } from 'node:events'
import type Koa from 'koa'

/** The objects from which Koa makes those of each request. */
const PROTOTYPES = ['context', 'request', 'response'] as const

/**
 * The Koa app as one version of the app's code has it. What the code adds (listeners, middleware, keys,
 * members of the context) goes live with that code and ends with it. All else is the server's.
 */
export function koaForCode(server: Koa): Koa {
  const koa = Object.create(server) as Koa
  // Gives it listeners of its own.
  Reflect.apply(EventEmitter, koa, [])
  for (const name of PROTOTYPES) Object.assign(koa, { [name]: Object.create(server[name]) as object })
  koa.middleware = []
  koa.emit = (event: string | symbol, ...values: unknown[]): boolean => {
    const isHeard = koa.listenerCount(event) > 0 && EventEmitter.prototype.emit.call(koa, event, ...values)
    return server.emit(event, ...values) || isHeard
  }
  return koa
}

/** Gives a context that some other app made what the code has added to its own. */
export function lendMembers(koa: Koa, ctx: Koa.Context): void {
  for (const name of PROTOTYPES) {
    const borrower = name === 'context' ? ctx : ctx[name]
    const added = Object.getOwnPropertyDescriptors(koa[name]) as PropertyDescriptorMap
    for (const key of Reflect.ownKeys(added)) {
      if (!Object.hasOwn(borrower, key)) Object.defineProperty(borrower, key, added[key]!)
    }
  }
}
