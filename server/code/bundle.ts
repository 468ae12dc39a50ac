import { relative, sep } from 'node:path'
import type { BuildFailure, BuildOptions, Message } from 'esbuild'
import { messageOf, Report, startOf, type Diagnostic } from '../diagnostics/report.js'
import { hashOf, Inputs } from '../manifest/inputs.js'
import { findFiles, type Layout } from '../manifest/layout.js'
import { appFiles, OWN_PLACE } from './app-files.js'
import { appPackages } from './app-packages.js'

/** A folder of modules and all that they import from the app, as one script. It is plain data. */
export interface Bundle {
  hash: string
  /** The app's folder, to which the source map is relative. */
  dir: string
  /** The label of the folder. */
  folder: string
  /** Paths below the folder. Each runs when it is first asked for. */
  modules: string[]
  /** URLs that Node imports before the script runs. */
  packages: string[]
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
    const compiled = modules.length === 0 ? EMPTY : await compile(layout, folder, modules, inputs)
    const contents = [...inputs.contents].sort(([a], [b]) => (a < b ? -1 : 1))
    const hash = hashOf(...contents.flatMap(([path, bytes]) => [layout.label(path), bytes]))
    return { bundle: { hash, dir: layout.dir, folder: label, modules, ...compiled }, inputs, diagnostics: [] }
  } catch (error) {
    const messages = (error as Partial<BuildFailure>).errors
    if (!messages) report.error('UNREADABLE', startOf(label), `the code cannot be read: ${messageOf(error)}`)
    for (const message of messages ?? []) report.add(diagnosticOf(message, label))
    return { inputs, diagnostics: report.diagnostics }
  }
}

const EMPTY = { packages: [], script: '', sourceMap: '' }

async function compile(
  layout: Layout,
  folder: string,
  modules: string[],
  inputs: Inputs,
): Promise<Pick<Bundle, keyof typeof EMPTY>> {
  const { build, stop } = await import('esbuild')
  const packages: string[] = []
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
    logLevel: 'silent',
    logLimit: 0,
    logOverride: { 'import-is-undefined': 'error' },
    define: OWN_PLACE,
    plugins: [appFiles(inputs), appPackages(layout, inputs, packages)],
  } satisfies BuildOptions
  const { outputFiles } = await build(options).catch(async (error: Partial<BuildFailure>) => {
    if (error.errors) throw error
    // esbuild's own process has ended, as it does on a signal to the whole process group.
    await stop()
    return build(options)
  })
  const textOf = (ending: string): string => outputFiles.find(({ path }) => path.endsWith(ending))!.text
  return { packages, script: textOf('.cjs'), sourceMap: textOf('.map') }
}

function diagnosticOf({ text, location, notes }: Message, folder: string): Diagnostic {
  const known = location && location.file !== '<stdin>'
  // esbuild counts a column in bytes.
  const before = Buffer.from(location?.lineText ?? '').subarray(0, location?.column)
  const source = known
    ? { file: location.file, line: location.line, column: String(before).length + 1 }
    : startOf(folder)
  const base = { severity: 'error' as const, ...source, excerpt: known ? location.lineText : undefined }
  if (/top-level await/i.test(text)) {
    const hint = 'do the waiting in `bootstrap.ts`, whose default export may be async'
    return { ...base, code: 'TOP_LEVEL_AWAIT', message: 'app code cannot use top-level `await`', hint }
  }
  const suggested = notes
    .map((note) => /^Did you mean to import "(.+)" instead/.exec(note.text)?.[1])
    .find(Boolean)
  const message = text.replace(/"package:\d+:/g, '"')
  const code = /^Could not resolve|^No matching export|^Import /.test(text) ? 'BAD_IMPORT' : 'CODE_SYNTAX'
  return { ...base, code, message, hint: suggested && `did you mean \`${suggested}\`?` }
}
