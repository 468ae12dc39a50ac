import type { Table } from '../database/table.js'
import type { Dispatcher } from '../http/dispatcher.js'
import type { CountedRelease } from '../http/leaving.js'
import type { PlannedTest } from '../planned.js'
import type { Instances } from './instances.js'
import type { Program } from './program.js'
import type { Schemas } from './schema-readers.js'

/** A plan joined to code. It never changes; a reload builds another. */
export class Release implements CountedRelease {
  #requests = 0
  #onIdle: (() => void) | undefined

  constructor(
    readonly dispatcher: Dispatcher,
    /** Held by whoever makes the release, and let go of when it retires. */
    readonly program: Program,
    /** By model. */
    readonly tables: ReadonlyMap<string, Table>,
    readonly gates: PlannedTest[],
    /** What the next release takes over where it has not changed. */
    readonly reusable: { instances: Instances; schemas: Schemas; declarations: string },
  ) {}

  /** From now on the program's services see this release's routes and models. */
  activate(how: { isEdit: boolean }): void {
    this.program.goLive(this.dispatcher.view, how)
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
