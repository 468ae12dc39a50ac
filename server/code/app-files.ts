import { dirname, extname } from 'node:path'
import { pathToFileURL } from 'node:url'
import type { Loader, Plugin } from 'esbuild'
import { decodeText } from '../manifest/decode.js'
import type { Inputs } from '../manifest/inputs.js'
import { encodingError } from './encoding.js'

const LOADERS: Record<string, Loader> = {
  '.ts': 'ts',
  '.mts': 'ts',
  '.cts': 'ts',
  '.tsx': 'tsx',
  '.js': 'js',
  '.mjs': 'js',
  '.cjs': 'js',
  '.jsx': 'jsx',
  '.json': 'json',
  '.txt': 'text',
}

/** esbuild puts these names in place of the real ones, and each file that needs them declares its own. */
export const OWN_PLACE = {
  'import.meta': '__waybillMeta',
  __filename: '__waybillFile',
  __dirname: '__waybillDir',
}
const META_MODULE = 'waybill:import-meta'

/** Reads the app's files for esbuild, so that they are watched and each knows its own path. */
export function appFiles(inputs: Inputs): Plugin {
  return {
    name: 'app-files',
    setup(build) {
      build.onResolve({ filter: new RegExp(`^${META_MODULE}$`) }, ({ importer }) => ({
        path: importer,
        namespace: 'meta',
      }))
      build.onLoad({ filter: /./, namespace: 'meta' }, ({ path }) => ({ contents: metaModule(path) }))
      build.onLoad({ filter: /./, namespace: 'file' }, async ({ path }) => {
        const { text, lossy } = decodeText(await inputs.read(path))
        const loader = LOADERS[extname(path).toLowerCase()]
        if (!loader) return undefined
        const error = lossy && (await encodingError({ path, text, loader }, build.esbuild))
        if (error) return { errors: [error] }
        return { loader, contents: loader === 'json' || loader === 'text' ? text : withOwnPlace(text, path) }
      })
    },
  }
}

/** Adds no line before the last, so that diagnostics and stack traces keep the user's line numbers. */
function withOwnPlace(text: string, path: string): string {
  // In a CommonJS file it can only be in a comment, and an `import` would change what kind of module it is.
  const isCommonJs = /\bexports\b/.test(text) && !/^\s*(import|export)[\s{*]/m.test(text)
  const usesMeta = /\bimport\s*\.\s*meta\b/.test(text) && !isCommonJs
  const paths = `var __waybillFile = ${JSON.stringify(path)}, __waybillDir = ${JSON.stringify(dirname(path))};`
  const head = /\b__(dirname|filename)\b/.test(text)
    ? text.replace(/^(#!)?/, (shebang) => (shebang ? `${paths}//` : paths))
    : text
  return usesMeta ? `${head}\n;import __waybillMeta from '${META_MODULE}'` : head
}

function metaModule(path: string): string {
  const meta = { url: pathToFileURL(path).href, filename: path, dirname: dirname(path) }
  return `
    import { createRequire, isBuiltin } from 'node:module'
    import { pathToFileURL } from 'node:url'
    const meta = ${JSON.stringify(meta)}
    meta.resolve = (name) =>
      isBuiltin(name) ? name.replace(/^(node:)?/, 'node:')
      : /^[./]/.test(name) ? new URL(name, meta.url).href
      : pathToFileURL(createRequire(meta.url).resolve(name)).href
    export default meta`
}
