import type { Knex } from 'knex'
import { defaultOf, withoutExit, type Code } from '../code/code.js'
import type { Modules } from '../code/modules.js'
import { Services, type ServiceKey } from '../code/services.js'
import { messageOf, startOf, type Report } from '../diagnostics/report.js'
import type { Models, RouteUrl } from '../http/context.js'
import type { ErrorHook, Sharer, Site } from '../http/exchange.js'
import type { Logger } from '../log.js'
import type { Resources } from './building.js'
import { withinTime } from './within-time.js'

/** What `bootstrap.ts` and service factories are given. */
export interface App {
  /** Made at its first `resolve`. `dispose` runs once the last request of this code has ended. */
  singleton<T>(
    key: ServiceKey<Awaited<T>> | ServiceKey<T>,
    factory: (app: App) => T,
    options?: { dispose?: (service: Awaited<T>) => unknown },
  ): void
  /** Made afresh at each `resolve`. */
  bind<T>(key: ServiceKey<T>, factory: (app: App) => T): void
  resolve<T>(key: ServiceKey<T>): T
  route: RouteUrl
  /** Plain knex. */
  readonly db: Knex
  readonly models: Models
  /** Reshapes error responses: return a reply, or nothing for the standard one. */
  onError(hook: ErrorHook): void
  /** Gives props to every Inertia page. */
  share(sharer: Sharer): void
  /** The server's log. */
  readonly log: Logger
}

export type Bootstrap = (app: App) => unknown

/** One version of the app's code, with its services. Releases that differ only in manifests share it. */
export class Program {
  readonly services = new Services()
  readonly errorHooks: ErrorHook[] = []
  readonly sharers: Sharer[] = []
  /** That of the newest release which runs this code. */
  site!: Site
  #holders = 0
  #booted = false

  constructor(
    readonly code: Code,
    private readonly resources: Resources,
  ) {}

  /** Finds the default export of `bootstrap.ts`, without calling it. */
  static bootstrapOf(modules: Modules, report: Report): Bootstrap | undefined {
    const file = modules.fileOf('bootstrap')
    const exports = file && modules.exportsOf('bootstrap', startOf(file))
    if (!exports) return undefined
    const bootstrap = defaultOf(exports)
    if (typeof bootstrap === 'function') return bootstrap as Bootstrap
    const hint = 'write `export default (app) => { … }`'
    report.error('BOOTSTRAP_FAILED', startOf(file), 'the default export must be a function', hint)
    return undefined
  }

  async boot(modules: Modules, report: Report): Promise<void> {
    const bootstrap = Program.bootstrapOf(modules, report)
    if (this.#booted || !bootstrap) return
    this.#booted = true
    try {
      await withinTime(withoutExit(() => bootstrap(this.#app())))
    } catch (error) {
      const source = this.code.sourceOf(error) ?? startOf(modules.fileOf('bootstrap')!)
      report.error('BOOTSTRAP_FAILED', source, `bootstrap failed: ${this.code.redact(messageOf(error))}`)
    }
  }

  hold(): void {
    this.#holders++
  }

  async letGo(): Promise<void> {
    if (--this.#holders > 0) return
    await this.services.dispose((err) => this.resources.logger.error({ err }, 'a service failed to dispose'))
  }

  #app(): App {
    const { services } = this
    const { logger, database } = this.resources
    const site = (): Site => this.site
    const app: App = {
      singleton: (key, factory, { dispose } = {}) =>
        services.register(key, { make: () => factory(app), shared: true, dispose }),
      bind: (key, factory) => services.register(key, { make: () => factory(app), shared: false }),
      resolve: services.resolve,
      route: (name, params?, query?) => site().route(name, params, query),
      onError: (hook) => void this.errorHooks.push(hook),
      share: (sharer) => void this.sharers.push(sharer),
      log: logger,
      get db() {
        return database.knex
      },
      get models() {
        return site().models
      },
    }
    return app
  }
}
