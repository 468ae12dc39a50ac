import { readFile } from 'node:fs/promises'
import { dirname } from 'node:path'
import type { BuildFailure } from 'esbuild'
import { lazyLoader } from '../lazy.js'

const load = lazyLoader(import.meta.url)

/** `import-only` is an ES module that `require` cannot give whole: it waits as it loads, or hides its exports. */
export type PackageFormat = 'commonjs' | 'module' | 'import-only'

const MAY_BE_ESM = /(^|[\s;}/])(import|export)\s*[\s{*"'(]|\bawait\b/
const HIDES_EXPORTS = /\bas\s*["']module\.exports["']/

/** Node keeps a package for the life of the process, so this does too. */
const formats = new Map<string, Promise<PackageFormat>>()

/** This reads a package and those that it imports, and runs none of them. */
export function formatOfPackage(path: string): Promise<PackageFormat> {
  if (!formats.has(path)) {
    const format = search(path)
    formats.set(path, format)
    format.catch(() => formats.delete(path))
  }
  return formats.get(path)!
}

async function search(path: string): Promise<PackageFormat> {
  if (/\.(cjs|node)$/.test(path)) return 'commonjs'
  const text = await readFile(path, 'utf8')
  if (!MAY_BE_ESM.test(text)) return 'commonjs'
  const { build } = load<typeof import('esbuild')>('esbuild')
  const options = {
    absWorkingDir: dirname(path),
    write: false,
    platform: 'node',
    logLevel: 'silent',
    logLimit: 0,
  } as const
  const errorsOf = (error: Partial<BuildFailure>): BuildFailure['errors'] => {
    if (!error.errors) throw error
    return error.errors
  }

  const alone = await build({
    ...options,
    entryPoints: [path],
    metafile: true,
    format: 'esm',
  }).catch(errorsOf)
  const isCommonJs = Array.isArray(alone) || Object.values(alone.metafile.inputs)[0]?.format === 'cjs'
  if (isCommonJs) return 'commonjs'
  if (HIDES_EXPORTS.test(text)) return 'import-only'
  // CommonJS cannot express a top-level `await`, so the compiler refuses one.
  const errors = await build({
    ...options,
    entryPoints: [path],
    bundle: true,
    format: 'cjs',
    conditions: [],
  }).then(() => [], errorsOf)
  return errors.some((error) => /top-level await/i.test(error.text)) ? 'import-only' : 'module'
}
