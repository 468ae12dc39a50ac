import { realpath } from 'node:fs/promises'
import { isBuiltin } from 'node:module'
import { dirname, isAbsolute, join, resolve } from 'node:path'
import { pathToFileURL } from 'node:url'
import type { OnLoadResult, Plugin, ResolveResult } from 'esbuild'
import { messageOf } from '../diagnostics/report.js'
import type { Inputs } from '../manifest/inputs.js'
import { isInside, type Layout } from '../manifest/layout.js'

const RUNNING_SERVER = new URL('../index.js', import.meta.url).href
const ASKED_BY_PLUGIN = Symbol('resolving')

/**
 * Keeps packages out of the bundle. Node imports each once, ESM or CommonJS, and the script gets a
 * stand-in with the same exports; `waybill` is always the running server.
 */
export function appPackages(layout: Layout, inputs: Inputs, urls: string[]): Plugin {
  const standIn = (url: string, name: string): { path: string; namespace: string } => {
    if (!urls.includes(url)) urls.push(url)
    return { path: `${urls.indexOf(url)}:${name}`, namespace: 'package' }
  }
  return {
    name: 'app-packages',
    setup(build) {
      build.onResolve({ filter: /./ }, async ({ path, pluginData, importer, resolveDir, kind }) => {
        if (pluginData === ASKED_BY_PLUGIN || isBuiltin(path)) return undefined
        if (path === 'waybill') return standIn(RUNNING_SERVER, path)
        const resolveFrom = (dir: string): Promise<ResolveResult> =>
          build.resolve(path, { importer, resolveDir: dir, kind, pluginData: ASKED_BY_PLUGIN })
        if (path.startsWith('.') || isAbsolute(path)) {
          // The file may be missing now, or be joined by another that the same import prefers.
          const target = resolve(resolveDir, path)
          const stem = target.replace(/\.[cm]?[jt]s$/, '')
          await Promise.all([target, `${stem}.ts`, `${stem}.js`].map((candidate) => inputs.probe(candidate)))
          // A linked file's neighbours may be beside the link, or beside its target.
          const realDir = dirname(await realpath(importer).catch(() => join(resolveDir, 'entry')))
          if (realDir === resolveDir || (await resolveFrom(resolveDir)).path) return undefined
          const beside = await resolveFrom(realDir)
          return beside.path ? { path: beside.path } : undefined
        }
        const found = await resolveFrom(resolveDir)
        if (found.errors.length > 0) {
          await inputs.probe(join(layout.dir, 'node_modules', /^(@[^/]+\/)?[^/]*/.exec(path)![0]))
          return undefined
        }
        if (isAppCode(layout, found.path)) return undefined
        if (kind === 'require-call' || found.path.endsWith('.json'))
          return { path: found.path, external: true }
        return standIn(pathToFileURL(found.path).href, path)
      })
      build.onLoad({ filter: /./, namespace: 'package' }, ({ path }) => {
        const index = Number.parseInt(path)
        return standInFor(urls[index]!, index, path.slice(path.indexOf(':') + 1))
      })
    },
  }
}

/** A path alias or a `#name` import may lead back into the app, and Node cannot run a workspace's TypeScript. */
function isAppCode({ dir, handlers }: Layout, path: string): boolean {
  if (/\.[cm]?tsx?$/.test(path)) return true
  const home = [dir, dirname(handlers)].find((folder) => isInside(folder, path))
  return home !== undefined && !/[\\/]node_modules[\\/]/.test(path.slice(home.length))
}

async function standInFor(url: string, index: number, name: string): Promise<OnLoadResult> {
  let namespace: Record<string, unknown>
  try {
    namespace = (await import(url)) as Record<string, unknown>
  } catch (error) {
    return { errors: [{ text: `Import of "${name}" failed: ${messageOf(error)}` }] }
  }
  // Node finds only some of the names that a CommonJS package exports.
  const names = new Set([...Object.keys(namespace), ...Object.keys(Object(namespace.default) as object)])
  // A getter for an optional dependency may throw, though nobody uses it.
  const lines = [...names].map((key, at) => {
    const quoted = JSON.stringify(key)
    const owner = `__waybillPackages[${index}]${key in namespace ? '' : '.default'}`
    return `const value${at} = /* @__PURE__ */ (() => { try { return ${owner}[${quoted}] } catch {} })(); export { value${at} as ${quoted} }`
  })
  return { contents: [...lines, 'export {}'].join('\n'), loader: 'js' }
}
