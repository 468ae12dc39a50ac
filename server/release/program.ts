import type Koa from 'koa'
import type { Bundle } from '../code/bundle.js'
import { disposeAll } from '../code/dispose.js'
import { forgetScript, trustScript } from '../code/exits.js'
import { hintToKeep } from '../code/kept.js'
import { defaultOf, LoadedBundle } from '../code/loaded-bundle.js'
import type { Modules } from '../code/modules.js'
import { Services } from '../code/services.js'
import { NotRunning } from '../code/trial.js'
import { messageOf, startOf, type Report } from '../diagnostics/report.js'
import { koaForCode } from '../http/code-koa.js'
import type { ErrorHook, ReleaseView, Sharer } from '../http/exchange.js'
import type { App, Bootstrap } from './app.js'
import type { Resources } from './resources.js'

/** One version of the app's code, with its services. Releases that differ only in manifests share it. */
export class Program {
  readonly services = new Services()
  readonly errorHooks: ErrorHook[] = []
  readonly sharers: Sharer[] = []
  /** That of the newest release which runs this code. */
  view: ReleaseView | undefined
  /** Some release with this code has been live. */
  wentLive = false
  /** A middleware's `create` has added to the app, or wanted to, so the program fits one set of declarations only. */
  isShapedByManifests = false
  code!: LoadedBundle
  /** Made when the code first asks for it, so that other apps have one shape of context for good. */
  #ownKoa: Koa | undefined
  #holders = 0
  /** Its bootstrap, or the `create` of a middleware, has been called. */
  hasStarted = false
  #booted = false

  private constructor(
    private readonly resources: Resources,
    private readonly serverKoa: Koa,
  ) {}

  static async run(bundle: Bundle, resources: Resources, serverKoa: Koa): Promise<Program> {
    const program = new Program(resources, serverKoa)
    program.code = await LoadedBundle.run(
      bundle,
      resources.environment.redact,
      resources.kept.keepFor(program.#id),
    )
    return program
  }

  /** Kept values know their maker by this, and so do not keep the code alive. */
  readonly #id = {}

  readonly koa = (): Koa => this.#ownKoa ?? this.serverKoa

  get hasOwnKoa(): boolean {
    return this.#ownKoa !== undefined
  }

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
    this.#booted = this.hasStarted = true
    const { trial } = modules
    const app = this.#app(
      () => this.view,
      () => {},
    )
    try {
      const booting = Promise.resolve(trial.call(() => bootstrap(app)))
      // One that was given up on may go on to make services.
      const tidy = (): unknown => this.#holders === 0 && this.#dispose()
      booting.then(tidy, tidy)
      await trial.wait(booting)
    } catch (error) {
      if (error instanceof NotRunning) return
      const source = this.code.sourceOf(error) ?? startOf(modules.fileOf('bootstrap')!)
      report.error(
        'BOOTSTRAP_FAILED',
        source,
        `bootstrap failed: ${this.code.redact(messageOf(error))}`,
        hintToKeep(error),
      )
    }
  }

  hold(): void {
    this.#holders++
  }

  /** `isEdit` is false for the code with which the server started. */
  goLive(view: ReleaseView, { isEdit }: { isEdit: boolean }): void {
    this.view = view
    this.wentLive = true
    trustScript(this.code.positions.filename, { isEdit })
  }

  async letGo(): Promise<void> {
    if (--this.#holders === 0) await this.#dispose()
  }

  async #dispose(): Promise<void> {
    const { logger, kept } = this.resources
    const undone = this.wentLive ? [] : kept.undo(this.#id)
    await this.services.dispose((err) => logger.error({ err }, 'a service failed to dispose'))
    await disposeAll(undone, (err) => logger.error({ err }, 'a kept value failed to dispose'))
    forgetScript(this.code.positions.filename)
  }

  /**
   * Runs the `create` functions of middleware. They see the release in the making, if there is one, and later
   * the live one. They cannot add to a program that is live, since the edit may yet be rejected.
   */
  async create(view: ReleaseView | undefined, createAll: (app: App) => Promise<void>): Promise<void> {
    this.hasStarted = true
    let isCreating = true
    const beforeChange = (): void => {
      if (!isCreating) return
      this.isShapedByManifests = true
      if (this.wentLive) throw new NotRunning()
    }
    await createAll(this.#app(() => (isCreating ? view : this.view), beforeChange))
    isCreating = false
    // The instances keep their `app`, and must not keep this release with it.
    view = undefined
  }

  #app(viewOf: () => ReleaseView | undefined, beforeChange: () => void): App {
    const { services } = this
    const { logger, environment } = this.resources
    const view = (): ReleaseView => {
      const found = viewOf()
      if (!found) throw new NotRunning()
      return found
    }
    const changing = <T>(part: () => T): T => {
      beforeChange()
      return part()
    }
    const register: Services['register'] = (key, registration) =>
      changing(() => services.register(key, registration))
    const koa = (): Koa => changing(() => (this.#ownKoa ??= koaForCode(this.serverKoa)))
    const app: App = {
      singleton: (key, factory, { dispose } = {}) =>
        register(key, { make: () => factory(app), shared: true, dispose }),
      bind: (key, factory) => register(key, { make: () => factory(app), shared: false }),
      resolve: (key) => view().resolve(key),
      route: (name, params?, query?) => view().route(name, params, query),
      signedRoute: (name, params?, options?) => view().signedRoute(name, params, options),
      onError: (hook) => {
        changing(() => this.errorHooks.push(hook))
      },
      share: (sharer) => {
        changing(() => this.sharers.push(sharer))
      },
      log: logger,
      env: environment.variables,
      get db() {
        return view().database.knex
      },
      get models() {
        return view().models
      },
      get koa() {
        return koa()
      },
    }
    return app
  }
}
