import { createRequire } from 'node:module'
import { join, resolve } from 'node:path'
import { compileFunction, constants } from 'node:vm'
import { messageOf, startOf, type Report, type Source } from '../diagnostics/report.js'
import { Layout } from '../manifest/layout.js'
import type { Bundle } from './bundle.js'
import { ScriptPositions } from './stack-traces.js'

export type Exports = Record<string, unknown>

/** A bundle, running. Dropping it frees all its modules. */
export class Code {
  readonly #failures = new Map<string, unknown>()

  private constructor(
    readonly bundle: Bundle,
    private readonly loaders: Record<string, () => unknown>,
  ) {}

  static async run(bundle: Bundle): Promise<Code> {
    const packages = await Promise.all(bundle.packages.map((url): Promise<unknown> => import(url)))
    const positions = new ScriptPositions(bundle)
    const module = { exports: {}, positions }
    const script = compileFunction(bundle.script, ['module', 'exports', 'require', '__waybillPackages'], {
      filename: positions.filename,
      // Only for an `import()` whose name is computed; the bundle has all the others.
      ...(/\bimport\(/.test(bundle.script) && {
        importModuleDynamically: constants.USE_MAIN_CONTEXT_DEFAULT_LOADER,
      }),
    })
    const require = createRequire(join(resolve(bundle.dir, bundle.folder), 'index.js'))
    script(module, module.exports, require, packages)
    // The positions must live as long as the script does.
    return Object.assign(new Code(bundle, module.exports), { positions })
  }

  /** How diagnostics name one of the bundle's modules. */
  label(module: string): string {
    return `${this.bundle.folder}/${module}`
  }

  /** Runs a module, once. What it throws is reported at the user's own line. */
  load(module: string, report: Report): Exports | undefined {
    try {
      if (this.#failures.has(module)) throw this.#failures.get(module)
      return Object(this.loaders[module]!()) as Exports
    } catch (error) {
      this.#failures.set(module, error)
      const source = this.sourceOf(error) ?? startOf(this.label(module))
      report.error('MODULE_FAILED', source, `this module threw as it loaded: ${messageOf(error)}`)
      return undefined
    }
  }

  /** The innermost place of the app's own in an error's stack. */
  sourceOf(error: unknown): Source | undefined {
    const layout = new Layout({ dir: this.bundle.dir })
    const stack = error instanceof Error ? (error.stack ?? '') : ''
    for (const [, path = '', line, column] of stack.matchAll(/^ +at (?:.*? \()?(.+):(\d+):(\d+)\)?$/gm)) {
      if (/^(node:|file:|waybill-bundle:)|node_modules|<stdin>/.test(path)) continue
      return { file: layout.label(path), line: Number(line), column: Number(column) }
    }
    return undefined
  }
}

/** The default export, also of a CommonJS module that exports one function. */
export function defaultOf(exports: Exports): unknown {
  return Object.hasOwn(exports, 'default') || typeof exports !== 'function' ? exports.default : exports
}
