import { SourceMap, type SourceMapPayload } from 'node:module'
import { resolve } from 'node:path'
import { SCRIPT_NAME } from '../diagnostics/frames.js'
import type { Bundle } from './bundle.js'
import { columnBefore } from './function-names.js'

/** Translates places in one bundle's script into places in the user's files. */
export class ScriptPositions {
  /** No such file exists. A computed `import()` or `require()` looks from where it would be. */
  readonly filename: string
  #map: SourceMap | undefined
  #lines: string[] | undefined

  constructor(private readonly bundle: Bundle) {
    this.filename = resolve(bundle.dir, bundle.folder, `${SCRIPT_NAME}${crypto.randomUUID()}.cjs`)
    for (const script of scripts) {
      if (!script.deref()) scripts.delete(script)
    }
    scripts.add(new WeakRef(this))
    install()
  }

  translate(stack: string): string {
    const [head = '', ...tails] = stack.split(this.filename)
    const translated = tails.map((tail) => {
      const [place = '', line, column] = /^:(\d+):(\d+)/.exec(tail) ?? []
      const original = place && this.#original(Number(line), Number(column))
      return original ? original + tail.slice(place.length) : this.filename + tail
    })
    return head + translated.join('')
  }

  #original(line: number, column: number): string | undefined {
    this.#map ??= new SourceMap(JSON.parse(this.bundle.sourceMap) as SourceMapPayload)
    this.#lines ??= this.bundle.script.split('\n')
    const entry = this.#map.findEntry(line - 1, columnBefore(this.#lines[line - 1] ?? '', column - 1))
    if (!('originalSource' in entry) || entry.generatedLine !== line - 1) return undefined
    const path = resolve(this.bundle.dir, decodeURIComponent(entry.originalSource))
    return `${path}:${entry.originalLine + 1}:${entry.originalColumn + 1}`
  }
}

// V8 has one stack hook for the process, so this cannot belong to an app. It keeps no script alive.
const scripts = new Set<WeakRef<ScriptPositions>>()
let installed = false

function install(): void {
  if (installed) return
  installed = true
  const previous = Error.prepareStackTrace as typeof Error.prepareStackTrace | undefined
  Error.prepareStackTrace = (error, sites) => {
    const stack: unknown = previous ? previous(error, sites) : [error, ...sites].join('\n    at ')
    if (typeof stack !== 'string' || !stack.includes(SCRIPT_NAME)) return stack
    return [...scripts].reduce((text, script) => script.deref()?.translate(text) ?? text, stack)
  }
}
