import { createRequire } from 'node:module'
import { compileFunction, constants } from 'node:vm'
import { appFramesOf } from '../diagnostics/frames.js'
import { messageOf, startOf, type Report, type Source } from '../diagnostics/report.js'
import { Layout } from '../manifest/layout.js'
import type { Bundle } from './bundle.js'
import { withoutExit } from './exits.js'
import { hintToKeep, type keep } from './kept.js'
import { ImportError, Packages } from './packages.js'
import { ScriptPositions } from './stack-traces.js'
import { PACKAGES } from './stand-ins.js'
import { NotRunning, Stalled } from './trial.js'

export type Exports = Record<string, unknown>

/** A bundle, running. Dropping it frees all its modules. */
export class LoadedBundle {
  /** Differs each time that a bundle is run. */
  readonly id = crypto.randomUUID()
  readonly #exports = new Map<string, Exports>()
  readonly #failures = new Map<string, unknown>()

  private constructor(
    readonly bundle: Bundle,
    readonly packages: Packages,
    private readonly loaders: Record<string, () => unknown>,
    /** Held so that stack traces are translated for as long as the code lives. */
    readonly positions: ScriptPositions,
    /** Takes secrets out of what the code throws. */
    readonly redact: (message: string) => string,
  ) {}

  static async run(
    bundle: Bundle,
    redact: (message: string) => string,
    ownKeep?: typeof keep,
  ): Promise<LoadedBundle> {
    const packages = await Packages.open(bundle.packages, ownKeep ? { keep: ownKeep } : {})
    const positions = new ScriptPositions(bundle)
    const module = { exports: {} }
    const script = compileFunction(bundle.script, ['module', 'exports', 'require', PACKAGES], {
      filename: positions.filename,
      // Only for an `import()` whose name is computed; the bundle has all the others.
      ...(/\bimport\(/.test(bundle.script) && {
        importModuleDynamically: constants.USE_MAIN_CONTEXT_DEFAULT_LOADER,
      }),
    })
    const require = createRequire(positions.filename)
    script(module, module.exports, require, packages)
    return new LoadedBundle(bundle, packages, module.exports, positions, redact)
  }

  /** How diagnostics name one of the bundle's modules. */
  label(module: string): string {
    return `${this.bundle.folder}/${module}`
  }

  /** Runs a module, once, through `call`. What it throws is reported at the user's own line. */
  load(
    module: string,
    report: Report,
    call: (work: () => unknown) => unknown = withoutExit,
  ): Exports | undefined {
    const causes = this.bundle.leftOut?.[module]
    if (causes) {
      for (const diagnostic of causes) report.add(diagnostic)
      return undefined
    }
    try {
      if (this.#failures.has(module)) throw this.#failures.get(module)
      if (!this.#exports.has(module)) {
        this.#exports.set(module, Object(call(this.loaders[module]!)) as Exports)
      }
      return this.#exports.get(module)
    } catch (error) {
      if (error instanceof NotRunning) return undefined
      this.#failures.set(module, error)
      const source = this.sourceOf(error) ?? startOf(this.label(module))
      const message = this.redact(messageOf(error))
      if (error instanceof ImportError) {
        report.error('BAD_IMPORT', error.source ?? source, message, error.hint)
      } else if (error instanceof Stalled) {
        report.error('MODULE_FAILED', source, `this module did not load: ${message}`)
      } else {
        report.error('MODULE_FAILED', source, `this module threw as it loaded: ${message}`, hintToKeep(error))
      }
      return undefined
    }
  }

  /** The innermost place of the app's own in an error's stack. */
  sourceOf(error: unknown): Source | undefined {
    const [frame] = appFramesOf(error)
    if (!frame) return undefined
    return {
      file: new Layout({ dir: this.bundle.dir }).label(frame.path),
      line: frame.line,
      column: frame.column,
    }
  }
}

/** The default export, also of a CommonJS module that exports one function. */
export function defaultOf(exports: Exports): unknown {
  return Object.hasOwn(exports, 'default') || typeof exports !== 'function' ? exports.default : exports
}
