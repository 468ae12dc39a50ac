import type { Report, Source } from '../diagnostics/report.js'
import { didYouMean, oneOf } from '../diagnostics/suggest.js'
import type { Reference } from '../plan/plan.js'
import { defaultOf, type Code, type Exports } from './code.js'

/** A second dot, as in `users.test.ts`, would make a file unreachable by a dotted name anyway. */
export const HANDLER_FILE = /^[^.]+\.(m?ts|[cm]?js)$/

export type AppFunction = (...values: unknown[]) => unknown

/** Finds the handlers folder's modules and exports by their dotted names. */
export class Modules {
  readonly #files = new Map<string, string[]>()

  constructor(
    readonly code: Code,
    private readonly report: Report,
  ) {
    for (const file of code.bundle.modules) {
      const name = file.replace(/(\/index)?\.\w+$/, '').replaceAll('/', '.')
      if (file.split('.').length === 2) this.#files.set(name, [...(this.#files.get(name) ?? []), file])
    }
  }

  get names(): string[] {
    return [...this.#files.keys()]
  }

  fileOf(name: string): string | undefined {
    const file = this.#files.get(name)?.[0]
    return file && this.code.label(file)
  }

  /** The exports of a module that exists, or nothing after reporting why not. */
  exportsOf(name: string, source: Source): Exports | undefined {
    const files = this.#files.get(name)!
    if (files.length === 1) return this.code.load(files[0]!, this.report)
    const message = `\`${name}\` is ambiguous: it could be ${oneOf(files.map((it) => this.code.label(it)))}`
    this.report.error('AMBIGUOUS_MODULE', source, message, 'keep only one of them')
    return undefined
  }

  /** `users.show` is the export `show` of `users`. A module's own name is its default export. */
  functionNamed({ name, source }: Reference): AppFunction | undefined {
    const dot = name.lastIndexOf('.')
    const [owner, key] = [name.slice(0, Math.max(0, dot)), name.slice(dot + 1)]
    const whole = !this.#files.has(owner) && this.#files.has(name)
    const module = whole ? name : owner
    const fail = (why: string, hint?: string): undefined => {
      this.report.error('UNKNOWN_HANDLER', source, `\`${name}\` was not found: ${why}`, hint)
    }
    if (!this.#files.has(module)) {
      const path = `${this.code.bundle.folder}/${(owner || name).replaceAll('.', '/')}.ts`
      const candidates = this.names.map((other) => (owner ? `${other}.${key}` : other))
      return fail(`there is no ${path}`, didYouMean(name, candidates))
    }
    const exports = this.exportsOf(module, source)
    if (!exports) return undefined
    const value = whole ? defaultOf(exports) : Object.hasOwn(exports, key) ? exports[key] : undefined
    if (typeof value === 'function') return (value as AppFunction).bind(exports)

    const wanted = whole ? 'default export' : `export \`${key}\``
    if (value !== undefined) return fail(`the ${wanted} of ${this.fileOf(module)} is not a function`)
    const others = Object.keys(exports).filter((other) => typeof exports[other] === 'function')
    const dotted = others.map((other) => `${module}.${other}`)
    const hint =
      didYouMean(name, dotted) ?? (others.length > 0 ? `it has ${oneOf(dotted.slice(0, 8))}` : undefined)
    return fail(`${this.fileOf(module)} has no ${wanted}`, hint)
  }
}
