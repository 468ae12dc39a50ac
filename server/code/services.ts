import { FrameworkError } from '../errors.js'
import { disposeAll } from './dispose.js'

/** A class, whose instances give the service its type, or any text or symbol. */
export type ServiceKey<T = unknown> = (abstract new (...values: never[]) => T) | string | symbol

interface Registration {
  make: () => unknown
  shared: boolean
  dispose?: (service: never) => unknown
}

/** The services of one version of the app's code. */
export class Services {
  readonly #registrations = new Map<ServiceKey, Registration>()
  readonly #instances = new Map<Registration, unknown>()
  readonly #making = new Set<ServiceKey>()

  register(key: ServiceKey, registration: Registration): void {
    this.#registrations.set(key, registration)
  }

  readonly resolve = <T>(key: ServiceKey<T>): T => {
    const registration = this.#registrations.get(key)
    if (!registration) throw FrameworkError.serviceNotFound(key)
    if (this.#instances.has(registration)) return this.#instances.get(registration) as T
    if (this.#making.has(key)) {
      const names = [...this.#making, key].map((it) => (typeof it === 'function' ? it.name : String(it)))
      throw FrameworkError.internal(`Services need each other: ${names.join(' → ')}`)
    }
    this.#making.add(key)
    try {
      const service = registration.make()
      if (registration.shared) this.#keep(registration, service)
      return service as T
    } finally {
      this.#making.delete(key)
    }
  }

  #keep(registration: Registration, service: unknown): void {
    this.#instances.set(registration, service)
    // A connection that failed once must not fail every later request.
    if (service instanceof Promise) service.catch(() => this.#instances.delete(registration))
  }

  async dispose(onError: (error: unknown) => void): Promise<void> {
    const made = [...this.#instances].map(([{ dispose }, value]) => ({ value, dispose }))
    await disposeAll(made, onError)
    this.#instances.clear()
  }
}
