import { readFileSync } from 'node:fs'
import { createRequire } from 'node:module'
import { pathToFileURL } from 'node:url'
import { messageOf, type Source } from '../diagnostics/report.js'
import { didYouMean } from '../diagnostics/suggest.js'
import { requireSpareDescriptors } from '../lazy.js'
import { escapePattern } from '../manifest/escape-pattern.js'
import { SERVER_URL, type PackageUse } from './stand-ins.js'

type Namespace = Record<string, unknown>

const require = createRequire(import.meta.url)

/** Node reads the files of an ES module side by side. */
const DESCRIPTORS_FOR_A_PACKAGE = 32

/** A package that cannot be loaded, or lacks what the app takes from it. */
export class ImportError extends Error {
  constructor(
    message: string,
    readonly source?: Source,
    readonly hint?: string,
  ) {
    super(message)
  }
}

/** Gives a running bundle its packages, each when the code comes to its import. */
export class Packages {
  readonly #loaded = new Map<PackageUse, Namespace>()
  readonly #preloadErrors = new Map<PackageUse, unknown>()
  /** Those that threw. */
  readonly #failed = new Set<PackageUse>()
  /** The one that is loading. It stays set if that is stopped from outside. */
  #loading: PackageUse | undefined
  #loadingMs = 0

  private constructor(
    private readonly uses: PackageUse[],
    /** The exports of `waybill`. */
    readonly server: Namespace,
  ) {}

  /** `replaced` are exports of `waybill` that this app has its own of. */
  static async open(uses: PackageUse[], replaced: Namespace): Promise<Packages> {
    const packages = new Packages(uses, { ...((await import(SERVER_URL)) as Namespace), ...replaced })
    for (const use of uses.filter(mustPreload)) {
      await importOf(use).then(
        (namespace) => packages.#loaded.set(use, namespace),
        (error: unknown) => packages.#preloadErrors.set(use, error),
      )
    }
    return packages
  }

  load(index: number): Namespace {
    const use = this.uses[index]!
    const namespace = this.#loaded.get(use) ?? this.#require(use)
    const missing = use.wanted.find(({ name, among }) =>
      among.every((at) => this.#lacks(this.uses[at]!, name)),
    )
    if (!missing) return namespace
    const { name, source, from } = missing
    const message = `No matching export in "${from}" for import "${name}"`
    throw new ImportError(message, source, didYouMean(name, Object.keys(namespace)))
  }

  async loadLater(index: number): Promise<Namespace> {
    const use = this.uses[index]!
    if (!this.#loaded.has(use)) this.#loaded.set(use, await importOf(use))
    return this.#loaded.get(use)!
  }

  /** Whether a package that failed would load now, as after `npm install`. This runs none of the app's code. */
  async isAnyMended(): Promise<boolean> {
    const attempts = [
      ...[...this.#preloadErrors.keys()].map(importOf),
      ...[...this.#failed].map(async ({ path }) => require(path) as unknown),
    ]
    return (await Promise.allSettled(attempts)).some(({ status }) => status === 'fulfilled')
  }

  /** Whether code that was stopped for its time had spent that on packages, which Node loads only once. */
  wereSlow(limitMs: number): boolean {
    return this.#loading !== undefined || this.#loadingMs > limitMs / 2
  }

  /** Loads the package that was stopped to its end, however long that takes. */
  finishLoading(): void {
    if (!this.#loading) return
    // Node forgets a module that threw, but not one that was stopped halfway.
    for (const [path, module] of Object.entries(require.cache)) {
      if (module?.loaded === false) delete require.cache[path]
    }
    this.#require(this.#loading)
  }

  /** False too while the package has not run. A CommonJS one may assign an export at any later time. */
  #lacks(use: PackageUse, name: string): boolean {
    const namespace = this.#loaded.get(use)
    if (!namespace || name in namespace) return false
    const assignment = new RegExp(`\\bexports\\.${escapePattern(name)}\\s*=`)
    return use.format !== 'commonjs' || !assignment.test(readFileSync(use.path, 'utf8'))
  }

  #require(use: PackageUse): Namespace {
    const started = performance.now()
    this.#loading = use
    try {
      if (this.#preloadErrors.has(use)) throw this.#preloadErrors.get(use)
      requireSpareDescriptors(DESCRIPTORS_FOR_A_PACKAGE)
      const exported: unknown = require(use.path)
      const namespace = withAllNames(
        use.format === 'module' ? (exported as Namespace) : { default: exported },
      )
      this.#loaded.set(use, namespace)
      return namespace
    } catch (error) {
      this.#failed.add(use)
      throw new ImportError(`Import of "${use.name}" failed: ${messageOf(error)}`)
    } finally {
      this.#loading = undefined
      this.#loadingMs += performance.now() - started
    }
  }
}

/** Only `import()` can wait, and only it passes the module hooks through which tracers instrument ES modules. */
function mustPreload({ format }: PackageUse): boolean {
  // Node has no public way to ask whether there are hooks, but loads this part of itself only for them.
  const { moduleLoadList = [] } = process as { moduleLoadList?: string[] }
  const hasHooks = moduleLoadList.includes('NativeModule internal/modules/esm/hooks')
  return format === 'import-only' || (format === 'module' && hasHooks)
}

async function importOf({ path }: PackageUse): Promise<Namespace> {
  requireSpareDescriptors(DESCRIPTORS_FOR_A_PACKAGE)
  return withAllNames((await import(pathToFileURL(path).href)) as Namespace)
}

const OF_ANY_FUNCTION = ['name', 'length', 'prototype', 'arguments', 'caller']

/** The exports, and the members of the default one, since Node finds only some names of a CommonJS package. */
function withAllNames(namespace: Namespace): Namespace {
  const all = Object.create(null) as Namespace
  for (const owner of [Object(namespace.default) as Namespace, namespace]) {
    for (const name of Object.getOwnPropertyNames(owner)) {
      const enumerable = Object.prototype.propertyIsEnumerable.call(owner, name)
      const isIncidental = name === 'then' || (!enumerable && OF_ANY_FUNCTION.includes(name))
      if (isIncidental && owner !== namespace) continue
      // Read when used: a getter for an optional dependency may throw.
      Object.defineProperty(all, name, { get: () => owner[name], enumerable, configurable: true })
    }
  }
  return all
}
