// Packages stay out of the bundle. Each is replaced by a small module that asks `Packages` for it when its turn comes.

import type { Metafile, OnResolveArgs, OnResolveResult, PluginBuild } from 'esbuild'
import type { Source } from '../diagnostics/report.js'
import { formatOfPackage, type PackageFormat } from './package-format.js'

/** A package that the app imports. It is plain data. */
export interface PackageUse {
  /** As the app writes it. */
  name: string
  path: string
  /** Absent for one that is only behind `import()`. */
  format?: PackageFormat
  /** What the app takes from it. That is checked when it loads, which is the first that is known of its exports. */
  wanted: WantedExport[]
}

interface WantedExport {
  name: string
  source: Source
  /** The module that is asked for it. Through `export *`, one of the app's may have it from any of several packages. */
  from: string
  /** Those packages, by their place in the bundle's list. */
  among: number[]
}

/** The variable through which the script reaches its `Packages`. */
export const PACKAGES = '__waybillPackages'
export const SERVER_URL = new URL('../index.js', import.meta.url).href

const STAND_IN = /^package:(\d+):/
const INNER = 'waybill:exports'

export class StandIns {
  readonly uses: PackageUse[] = []
  /** Stand-ins have no exports, so that the compiler names each one that the app wants. */
  isProbing = false

  forServer(): OnResolveResult {
    return { path: 'waybill', namespace: 'server' }
  }

  async forPackage(path: string, { path: name, kind }: OnResolveArgs): Promise<OnResolveResult> {
    const known = this.uses.find((use) => use.path === path)
    const use: PackageUse = known ?? { name, path, wanted: [] }
    if (!known) this.uses.push(use)
    const id = `${this.uses.indexOf(use)}:${use.name}`
    if (kind === 'dynamic-import') return { path: id, namespace: 'later' }
    use.format = await formatOfPackage(path)
    return { path: id, namespace: 'package' }
  }

  addTo(build: PluginBuild): void {
    const offer = (namespace: string, source: (index: number) => string | Promise<string>): void =>
      build.onLoad({ filter: /./, namespace }, async ({ path }) => ({
        contents: await source(Number.parseInt(path)),
      }))

    offer('server', serverModule)
    offer('package', (index) =>
      this.isProbing
        ? 'export {}'
        : `export * from '${INNER}'; export default ${PACKAGES}.load(${index}).default`,
    )
    // Being CommonJS, it can have whatever names the package turns out to have.
    offer('exports', (index) => `module.exports = ${PACKAGES}.load(${index})`)
    // `import()` waits for a module that has a `then`, and gives what that gives.
    offer(
      'later',
      (index) => `exports.then = (done, fail) => ${PACKAGES}.loadLater(${index}).then(done, fail)`,
    )
    build.onResolve({ filter: new RegExp(`^${INNER}$`) }, ({ importer }) => ({
      path: importer,
      namespace: 'exports',
    }))
  }

  /** Takes one of the compiler's complaints about a probing stand-in. */
  noteWanted(complaint: string, source: Source, { inputs }: Metafile): void {
    const quoted = [...complaint.matchAll(/"(.*?)"/g)].map(([, text]) => text!)
    const [name, module] = complaint.startsWith('Import') ? quoted : quoted.reverse()
    if (name === undefined || module === undefined) return
    const among = packagesBehind(module, inputs)
    const wanted = { name, source, among, from: module.replace(STAND_IN, '') }
    for (const index of among) this.uses[index]!.wanted.push(wanted)
  }
}

/** The packages that run when a module does. */
function packagesBehind(module: string, inputs: Metafile['inputs']): number[] {
  const reached = new Set([module])
  for (const path of reached) {
    for (const imported of inputs[path]?.imports ?? []) {
      if (imported.kind === 'import-statement') reached.add(imported.path)
    }
  }
  return [...reached].flatMap((path) => STAND_IN.exec(path)?.[1] ?? []).map(Number)
}

/** `waybill` is always the running server. */
async function serverModule(): Promise<string> {
  const names = Object.keys((await import(SERVER_URL)) as object)
  return names.map((name) => `export const ${name} = ${PACKAGES}.server.${name}`).join('\n')
}
