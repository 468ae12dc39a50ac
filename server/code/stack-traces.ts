import { SourceMap, type SourceMapPayload } from 'node:module'
import { resolve } from 'node:path'
import type { Bundle } from './bundle.js'

const POSITION = /waybill-bundle:(\w+):(\d+):(\d+)/g

/** Translates places in one bundle's script into places in the user's files. */
export class ScriptPositions {
  readonly filename: string
  #map: SourceMap | undefined

  constructor(private readonly bundle: Bundle) {
    const id = crypto.randomUUID().slice(0, 8)
    this.filename = `waybill-bundle:${id}`
    for (const [key, script] of scripts) if (!script.deref()) scripts.delete(key)
    scripts.set(id, new WeakRef(this))
    install()
  }

  original(line: number, column: number): string | undefined {
    this.#map ??= new SourceMap(JSON.parse(this.bundle.sourceMap) as SourceMapPayload)
    const entry = this.#map.findEntry(line - 1, column - 1)
    if (!('originalSource' in entry) || entry.generatedLine !== line - 1) return undefined
    const path = resolve(this.bundle.dir, decodeURIComponent(entry.originalSource))
    return `${path}:${entry.originalLine + 1}:${entry.originalColumn + 1}`
  }
}

// V8 has one stack hook for the process, so this cannot belong to an app. It keeps no script alive.
const scripts = new Map<string, WeakRef<ScriptPositions>>()
let installed = false

function install(): void {
  if (installed) return
  installed = true
  const previous = Error.prepareStackTrace as typeof Error.prepareStackTrace | undefined
  Error.prepareStackTrace = (error, sites) => {
    const stack: unknown = previous ? previous(error, sites) : [error, ...sites].join('\n    at ')
    if (typeof stack !== 'string') return stack
    return stack.replace(POSITION, (place, id: string, line: string, column: string) => {
      return scripts.get(id)?.deref()?.original(Number(line), Number(column)) ?? place
    })
  }
}
