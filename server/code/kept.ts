import { messageOf } from '../diagnostics/report.js'
import { disposeAll, type Disposable } from './dispose.js'

export interface KeepOptions<T> {
  /** Runs when the server stops. */
  dispose?: (value: Awaited<T>) => unknown
}

interface Entry extends Disposable {
  /** It is a promise that has not settled. */
  isPending: boolean
  /** The version of the code that made it, while no other has used it. */
  maker: object | undefined
}

/** The values of one app that outlive its code. */
export class KeptValues {
  readonly #entries = new Map<string | symbol, Entry>()

  /** The `keep` that one version of the code imports. */
  keepFor(maker?: object): typeof keep {
    return <T>(key: string | symbol, factory: () => T, { dispose }: KeepOptions<T> = {}): T => {
      if (typeof key !== 'string' && typeof key !== 'symbol') {
        throw new TypeError(
          'The key of `keep` must be a string: a class or an object is new after each reload',
        )
      }
      const known = this.#entries.get(key)
      if (known && known.maker !== maker) known.maker = undefined
      if (known) return known.value as T
      const value = factory()
      const entry = { value, dispose, maker, isPending: value instanceof Promise }
      this.#entries.set(key, entry)
      if (value instanceof Promise) {
        value.then(
          () => (entry.isPending = false),
          // A connection that failed once must not fail for good.
          () => this.#entries.get(key) === entry && this.#entries.delete(key),
        )
      }
      return value
    }
  }

  /** Forgets what a rejected edit made, as far as it said how or never finished. Gives what disposes of it. */
  undo(maker: object): Disposable[] {
    return this.#take((entry) => entry.maker === maker && (entry.dispose !== undefined || entry.isPending))
  }

  async dispose(onError: (error: unknown) => void): Promise<void> {
    await disposeAll(
      this.#take(() => true),
      onError,
    )
  }

  #take(isWanted: (entry: Entry) => boolean): Entry[] {
    const taken = [...this.#entries].filter(([, entry]) => isWanted(entry))
    for (const [key] of taken) this.#entries.delete(key)
    return taken.map(([, entry]) => entry)
  }
}

/** For code that Node loads itself, such as a package or a test. It belongs to no app, and lasts for the process. */
const keepOutsideApps = new KeptValues().keepFor()

/**
 * Gives the value of that key, and makes it the first time. It outlives reloads of the code.
 *
 * @example
 * const bus = keep('bus', () => new EventEmitter())
 */
export function keep<T>(key: string | symbol, factory: () => T, options?: KeepOptions<T>): T {
  return keepOutsideApps(key, factory, options)
}

/** For what a package throws when it is told the same thing twice, as happens when code runs again after an edit. */
export function hintToKeep(error: unknown): string | undefined {
  if (!/already|overwrite|duplicate|redefine|twice|only once|EADDRINUSE/i.test(messageOf(error))) {
    return undefined
  }
  return "code runs again after each edit; make what must exist once with `keep('name', () => …)` from `waybill`"
}
