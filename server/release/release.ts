import type { Serving } from '../http/application.js'
import type { Dispatcher } from '../http/dispatcher.js'
import type { Instances } from './instances.js'
import type { Program } from './program.js'
import type { Schemas } from './request-stages.js'

/** A plan joined to code. It never changes; a reload builds another. */
export class Release implements Serving {
  #requests = 0
  #onIdle: (() => void) | undefined

  constructor(
    readonly dispatcher: Dispatcher,
    readonly program: Program,
    /** What the next release takes over where it has not changed. */
    readonly reusable: { instances: Instances; schemas: Schemas },
  ) {
    program.hold()
  }

  /** From now on the program's services see this release's routes and models. */
  activate(): void {
    this.program.site = this.dispatcher.site
  }

  enter(): void {
    this.#requests++
  }

  leave(): void {
    if (--this.#requests === 0) this.#onIdle?.()
  }

  /** Waits for the last request, or for `impatience`, and then lets go of the code and its services. */
  async retire(impatience?: AbortSignal): Promise<void> {
    if (this.#requests > 0 && !impatience?.aborted) {
      await new Promise<void>((resolve) => {
        this.#onIdle = resolve
        impatience?.addEventListener('abort', this.#onIdle)
      })
      impatience?.removeEventListener('abort', this.#onIdle!)
    }
    await this.program.letGo()
  }
}
