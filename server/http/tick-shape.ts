import { executionAsyncResource } from 'node:async_hooks'

/**
 * Holds one of `process.nextTick`'s queue entries. A full collection that finds none alive, as during a
 * large load, frees their hidden class; V8 then sees a second one, and `nextTick` stays several times
 * slower for good. Node's HTTP calls it often enough for that to cost a tenth of the throughput.
 */
export class TickShape {
  entry: object | undefined

  constructor() {
    process.nextTick(() => (this.entry = executionAsyncResource()))
  }
}
