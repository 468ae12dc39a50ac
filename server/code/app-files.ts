import { dirname, extname } from 'node:path'
import { pathToFileURL } from 'node:url'
import type { Loader, Plugin, TransformFailure } from 'esbuild'
import { decodeText } from '../manifest/decode.js'
import type { Inputs } from '../manifest/inputs.js'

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

const ASKS_WHERE_IT_IS = /\bimport\s*\.\s*meta\b|\b__(dirname|filename)\b/

/** Reads the app's files for esbuild, so that they are watched and each knows its own path. */
export function appFiles(inputs: Inputs): Plugin {
  return {
    name: 'app-files',
    setup(build) {
      build.onLoad({ filter: /./, namespace: 'file' }, async ({ path }) => {
        const { text } = decodeText(await inputs.read(path))
        const loader = LOADERS[extname(path).toLowerCase()]
        if (!loader) return undefined
        if (loader === 'json' || loader === 'text' || !ASKS_WHERE_IT_IS.test(text))
          return { contents: text, loader }

        const meta = { url: pathToFileURL(path).href, filename: path, dirname: dirname(path) }
        const define = {
          'import.meta': JSON.stringify(meta),
          __filename: JSON.stringify(meta.filename),
          __dirname: JSON.stringify(meta.dirname),
        }
        try {
          const options = { loader, define, sourcefile: path, sourcemap: 'inline' } as const
          return { contents: (await build.esbuild.transform(text, options)).code, loader: 'js' }
        } catch (error) {
          return { errors: (error as TransformFailure).errors }
        }
      })
    },
  }
}
