import { dottedSpellingOf, snakeCase, takesExpressParameters } from '../diagnostics/habits.js'
import type { Report, Source } from '../diagnostics/report.js'
import { didYouMean, oneOf } from '../diagnostics/suggest.js'
import type { Reference } from '../planned.js'
import { isJsx } from './bundle.js'
import { defaultOf, type Exports, type LoadedBundle } from './loaded-bundle.js'
import { moduleNameOf } from './module-names.js'
import type { Trial } from './trial.js'

export type AppFunction = (...values: unknown[]) => unknown

/** Finds the handlers folder's modules and exports by their dotted names. */
export class Modules {
  readonly #files = new Map<string, string[]>()

  constructor(
    readonly code: LoadedBundle,
    private readonly report: Report,
    readonly trial: Trial,
  ) {
    const { modules } = code.bundle
    // A `users.tsx` beside `users.ts` is its view, and no rival.
    const plainNames = new Set(modules.filter((file) => !isJsx(file)).map(moduleNameOf))
    for (const file of modules) {
      const name = moduleNameOf(file)
      if (isJsx(file) && plainNames.has(name)) continue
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
    if (files.length === 1) return this.code.load(files[0]!, this.report, this.trial.call)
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
      const dotted = dottedSpellingOf(name)
      if (dotted && !/^[\w.]+$/.test(name)) {
        return fail('it is no dotted name', `write \`${this.#nearest(dotted)}\``)
      }
      const path = `${this.code.bundle.folder}/${(owner || name).replaceAll('.', '/')}.ts`
      const candidates = this.names.map((other) => (owner ? `${other}.${key}` : other))
      const respelt = dotted && this.#nearest(dotted)
      const hint = respelt && candidates.includes(respelt) ? `did you mean \`${respelt}\`?` : undefined
      return fail(`there is no ${path}`, hint ?? didYouMean(name, candidates))
    }
    const exports = this.exportsOf(module, source)
    if (!exports) return undefined
    const named = !whole && Object.hasOwn(exports, key) ? exports[key] : undefined
    const value = whole ? defaultOf(exports) : named
    if (typeof value === 'function') {
      if (takesExpressParameters(value as AppFunction)) this.#warnOfExpress({ name, source })
      return (value as AppFunction).bind(exports)
    }

    const wanted = whole ? 'default export' : `export \`${key}\``
    if (value !== undefined) return fail(`the ${wanted} of ${this.fileOf(module)} is not a function`)
    const others = Object.keys(exports).filter((other) => typeof exports[other] === 'function')
    const dotted = others.map((other) => `${module}.${other}`)
    const hint =
      didYouMean(name, dotted) ?? (others.length > 0 ? `it has ${oneOf(dotted.slice(0, 8))}` : undefined)
    return fail(`${this.fileOf(module)} has no ${wanted}`, hint)
  }

  /** The same name with a module that exists, if one differs only in its case, a plural or a `Controller`. */
  #nearest(dotted: string): string {
    const stemOf = (module: string): string => snakeCase(module).replace(/s?(_controller)?$/, '')
    const owner = dotted.replace(/\.[^.]*$/, '')
    const module = this.#files.has(owner)
      ? owner
      : this.names.find((other) => stemOf(other) === stemOf(owner))
    return (module ?? owner) + dotted.slice(owner.length)
  }

  #warnOfExpress({ name, source }: Reference): void {
    const hint = 'take the context alone, and return the answer: `({ params }) => ({ id: params.id })`'
    this.report.warn(
      'EXPRESS_SIGNATURE',
      source,
      `\`${name}\` takes \`(req, res)\`, and gets no \`res\``,
      hint,
    )
  }
}
