import { createRequire } from 'node:module'

import { compileFunction, constants } from 'node:vm'
import { messageOf, startOf, type Report, type Source } from '../diagnostics/report.js'
import { Layout } from '../manifest/layout.js'
import type { Bundle } from './bundle.js'
import { SCRIPT_NAME, ScriptPositions } from './stack-traces.js'

export type Exports = Record<string, unknown>

/** A bundle, running. Dropping it frees all its modules. */
export class Code {
  readonly #failures = new Map<string, unknown>()

  private constructor(
    readonly bundle: Bundle,
    private readonly loaders: Record<string, () => unknown>,
    /** Held so that stack traces are translated for as long as the code lives. */
    readonly positions: ScriptPositions,
    /** Takes secrets out of what the code throws. */
    readonly redact: (message: string) => string,
  ) {}

  static async run(bundle: Bundle, redact = (message: string): string => message): Promise<Code> {
    const packages = await Promise.all(bundle.packages.map((url): Promise<unknown> => import(url)))
    const positions = new ScriptPositions(bundle)
    const module = { exports: {} }
    const script = compileFunction(bundle.script, ['module', 'exports', 'require', '__waybillPackages'], {
      filename: positions.filename,
      // Only for an `import()` whose name is computed; the bundle has all the others.
      ...(/\bimport\(/.test(bundle.script) && {
        importModuleDynamically: constants.USE_MAIN_CONTEXT_DEFAULT_LOADER,
      }),
    })
    const require = createRequire(positions.filename)
    script(module, module.exports, require, packages)
    return new Code(bundle, module.exports, positions, redact)
  }

  /** How diagnostics name one of the bundle's modules. */
  label(module: string): string {
    return `${this.bundle.folder}/${module}`
  }

  /** Runs a module, once. What it throws is reported at the user's own line. */
  load(module: string, report: Report): Exports | undefined {
    try {
      if (this.#failures.has(module)) throw this.#failures.get(module)
      return Object(withoutExit(this.loaders[module]!)) as Exports
    } catch (error) {
      this.#failures.set(module, error)
      const source = this.sourceOf(error) ?? startOf(this.label(module))
      report.error(
        'MODULE_FAILED',
        source,
        `this module threw as it loaded: ${this.redact(messageOf(error))}`,
      )
      return undefined
    }
  }

  /** The innermost place of the app's own in an error's stack. */
  sourceOf(error: unknown): Source | undefined {
    const layout = new Layout({ dir: this.bundle.dir })
    const stack = error instanceof Error ? (error.stack ?? '') : ''
    for (const [, path = '', line, column] of stack.matchAll(/^ +at (?:.*? \()?(.+):(\d+):(\d+)\)?$/gm)) {
      if (/^(node|file):|node_modules|<stdin>/.test(path) || path.includes(SCRIPT_NAME)) continue
      return { file: layout.label(path), line: Number(line), column: Number(column) }
    }
    return undefined
  }
}

/** `process.exit(1)` is a common answer to a missing variable, and a bad edit must not end the live server. */
export function withoutExit<T>(load: () => T): T {
  const { exit } = process
  process.exit = (code) => {
    throw new Error(`process.exit(${code ?? ''}) was called`)
  }
  try {
    return load()
  } finally {
    process.exit = exit
  }
}

/** The default export, also of a CommonJS module that exports one function. */
export function defaultOf(exports: Exports): unknown {
  return Object.hasOwn(exports, 'default') || typeof exports !== 'function' ? exports.default : exports
}
