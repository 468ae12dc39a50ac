// Compiles the app's handlers, middleware and bootstrap into one script that a release can run and drop.

import { relative, sep } from 'node:path'
import type { BuildFailure, BuildOptions } from 'esbuild'
import { messageOf, Report, startOf, type Diagnostic } from '../diagnostics/report.js'
import { lazyLoader } from '../lazy.js'
import { hashOf, Inputs } from '../manifest/inputs.js'
import { findFiles, type Layout } from '../manifest/layout.js'
import { appFiles, OWN_PLACE } from './app-files.js'
import { appPackages } from './app-packages.js'
import { diagnosticOf } from './compiler-errors.js'
import { withoutNameHelper } from './function-names.js'
import { StandIns, type PackageUse } from './stand-ins.js'
import { checkTsconfigs } from './tsconfig.js'

const load = lazyLoader(import.meta.url)

/**
 * A folder of modules and all that they import from the app, as one script. It is plain data.
 * State folders hold it, so a later Waybill must still run what an earlier one compiled.
 */
export interface Bundle {
  hash: string
  /** The app's folder, to which the source map is relative. */
  dir: string
  /** The label of the folder. */
  folder: string
  /** Paths below the folder. Each runs when it is first asked for. */
  modules: string[]
  /** JSX modules that are left out because they do not compile, and why. Only naming one is an error. */
  leftOut?: Record<string, Diagnostic[]>
  packages: PackageUse[]
  script: string
  sourceMap: string
}

export interface Bundling {
  /** Absent when the code does not compile. */
  bundle?: Bundle
  inputs: Inputs
  diagnostics: Diagnostic[]
}

/**
 * Node never frees an imported module, so app code is compiled into a script that can be dropped.
 * `wanted` picks the files of the folder that can be asked for by name.
 */
export async function bundleFolder(layout: Layout, folder: string, wanted: RegExp): Promise<Bundling> {
  const inputs = new Inputs()
  const report = new Report()
  const label = layout.label(folder)
  try {
    const paths = (await inputs.probe(folder)) ? await findFiles(inputs, folder, wanted) : []
    const modules = paths.map((path) => relative(folder, path).split(sep).join('/'))
    const compiled = await compileAll({ layout, folder, inputs }, modules)
    await checkTsconfigs(layout, inputs, report)
    const contents = [...inputs.contents].sort(([a], [b]) => (a < b ? -1 : 1))
    const hash = hashOf(...contents.flatMap(([path, bytes]) => [layout.label(path), bytes]))
    return {
      bundle: { hash, dir: layout.dir, folder: label, modules, ...compiled },
      inputs,
      diagnostics: report.diagnostics,
    }
  } catch (error) {
    const messages = (error as Partial<BuildFailure>).errors
    if (!messages) report.error('UNREADABLE', startOf(label), `the code cannot be read: ${messageOf(error)}`)
    for (const message of messages ?? []) report.add(diagnosticOf(message, layout, folder))
    return { inputs, diagnostics: report.diagnostics }
  }
}

interface Sources {
  layout: Layout
  folder: string
  inputs: Inputs
}

type Compiled = Pick<Bundle, 'packages' | 'script' | 'sourceMap' | 'leftOut'>

/** A JSX file beside the handlers may be meant for the browser, and need packages that the server lacks. */
async function compileAll(sources: Sources, modules: string[]): Promise<Compiled> {
  try {
    return await compile(sources, modules)
  } catch (error) {
    if (!(error as Partial<BuildFailure>).errors || !modules.some(isJsx)) throw error
  }
  await compile(
    sources,
    modules.filter((path) => !isJsx(path)),
  )
  const leftOut: Record<string, Diagnostic[]> = {}
  for (const path of modules.filter(isJsx)) {
    await compile(sources, [path]).catch((error: Partial<BuildFailure>) => {
      if (!error.errors) throw error
      leftOut[path] = error.errors.map((message) => diagnosticOf(message, sources.layout, sources.folder))
    })
  }
  return {
    ...(await compile(
      sources,
      modules.filter((path) => !leftOut[path]),
    )),
    leftOut,
  }
}

export function isJsx(path: string): boolean {
  return /\.[jt]sx$/.test(path)
}

async function compile({ layout, folder, inputs }: Sources, modules: string[]): Promise<Compiled> {
  if (modules.length === 0) return { packages: [], script: '', sourceMap: '' }
  const { build, stop } = load<typeof import('esbuild')>('esbuild')
  const standIns = new StandIns()
  const loaders = modules.map(
    (path) => `${JSON.stringify(path)}: () => require(${JSON.stringify(`./${path}`)})`,
  )
  const options = {
    stdin: { contents: `module.exports = {${loaders.join(',\n')}}`, resolveDir: folder },
    absWorkingDir: layout.dir,
    outfile: 'bundle.cjs',
    write: false,
    bundle: true,
    format: 'cjs',
    platform: 'node',
    target: `node${process.versions.node}`,
    // Resolve packages as Node does, without the `module` condition of bundlers.
    conditions: [],
    // A mounted file keeps the path that its user knows, not that of the link's current target.
    preserveSymlinks: true,
    keepNames: true,
    banner: { js: '"use strict";' },
    sourcemap: 'external',
    sourcesContent: false,
    metafile: true as const,
    logLevel: 'silent',
    logLimit: 0,
    logOverride: { 'import-is-undefined': 'error' },
    define: OWN_PLACE,
    plugins: [appFiles(inputs), appPackages(layout, inputs, standIns)],
  } satisfies BuildOptions
  const { outputFiles, metafile } = await build(options).catch(async (error: Partial<BuildFailure>) => {
    if (error.errors) throw error
    // esbuild's own process has ended, as it does on a signal to the whole process group.
    await stop()
    return build(options)
  })
  if (standIns.uses.length > 0) {
    standIns.isProbing = true
    const { errors = [] } = await build({ ...options, sourcemap: false }).catch(
      (error: Partial<BuildFailure>) => error,
    )
    for (const complaint of errors) {
      const { file, line, column } = diagnosticOf(complaint, layout, folder)
      standIns.noteWanted(complaint.text, { file, line, column }, metafile)
    }
  }
  const textOf = (ending: string): string => outputFiles.find(({ path }) => path.endsWith(ending))!.text
  return { packages: standIns.uses, script: withoutNameHelper(textOf('.cjs')), sourceMap: textOf('.map') }
}
