import { setImmediate } from 'node:timers/promises'

const SLICE_MS = 5

/** Lets long work give way to requests: `if (pacer.due) await pacer.rest()`. */
export class Pacer {
  #deadline = performance.now() + SLICE_MS

  get due(): boolean {
    return performance.now() > this.#deadline
  }

  async rest(): Promise<void> {
    await setImmediate()
    this.#deadline = performance.now() + SLICE_MS
  }
}
