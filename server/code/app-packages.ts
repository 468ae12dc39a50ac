import { realpath } from 'node:fs/promises'
import { isBuiltin } from 'node:module'
import { basename, dirname, isAbsolute, join, resolve } from 'node:path'
import type {
  OnLoadResult,
  OnResolveArgs,
  OnResolveResult,
  Plugin,
  PluginBuild,
  ResolveResult,
} from 'esbuild'
import { decodeText } from '../manifest/decode.js'
import type { Inputs } from '../manifest/inputs.js'
import { isInside, type Layout } from '../manifest/layout.js'
import type { StandIns } from './stand-ins.js'

const ASKED_BY_PLUGIN = Symbol('resolving')

/** Decides for each import whether it is compiled with the app, or is a package that Node loads. */
export function appPackages(layout: Layout, inputs: Inputs, standIns: StandIns): Plugin {
  return {
    name: 'app-packages',
    setup(build) {
      standIns.addTo(build)
      build.onLoad({ filter: /./, namespace: 'linked' }, ({ path }) => forwarderTo(path, inputs, build))
      build.onResolve({ filter: /./ }, async (asked) => {
        const { path, pluginData, resolveDir, kind } = asked
        if (pluginData === ASKED_BY_PLUGIN || isBuiltin(path)) return undefined
        if (path === 'waybill') return standIns.forServer()
        if (path.startsWith('.') || isAbsolute(path)) return resolveFile(asked, build, inputs)

        const found = await resolveFrom(resolveDir, asked, build)
        if (found.errors.length > 0) {
          await inputs.probe(join(layout.dir, 'node_modules', /^(@[^/]+\/)?[^/]*/.exec(path)![0]))
          return undefined
        }
        if (isAppCode(layout, found.path)) return resolveLinked(found.path)
        if (kind === 'require-call' || found.path.endsWith('.json')) {
          return { path: found.path, external: true }
        }
        return standIns.forPackage(found.path, asked)
      })
    },
  }
}

function resolveFrom(
  resolveDir: string,
  { path, importer, kind }: OnResolveArgs,
  build: PluginBuild,
): Promise<ResolveResult> {
  return build.resolve(path, { importer, resolveDir, kind, pluginData: ASKED_BY_PLUGIN })
}

async function resolveFile(
  asked: OnResolveArgs,
  build: PluginBuild,
  inputs: Inputs,
): Promise<OnResolveResult | undefined> {
  const { path, importer, resolveDir } = asked
  // The file may be missing now, or be joined by another that the same import prefers.
  const target = resolve(resolveDir, path)
  const stem = target.replace(/\.[cm]?[jt]s$/, '')
  await Promise.all([target, `${stem}.ts`, `${stem}.js`].map((candidate) => inputs.probe(candidate)))
  // A linked file's neighbours may be beside the link, or beside its target.
  const realDir = dirname(await realpath(importer).catch(() => join(resolveDir, 'entry')))
  if (realDir === resolveDir || (await resolveFrom(resolveDir, asked, build)).path) return undefined
  const beside = await resolveFrom(realDir, asked, build)
  return beside.path ? { path: beside.path } : undefined
}

/** A workspace links one package into the `node_modules` of each that uses it, and it is one module all the same. */
async function resolveLinked(path: string): Promise<OnResolveResult | undefined> {
  return isInNodeModules(path) ? { path: await realpath(path), namespace: 'linked' } : undefined
}

/** The compiler applies a `tsconfig.json` only to files that it has found itself, so this makes it find the file. */
async function forwarderTo(path: string, inputs: Inputs, { esbuild }: PluginBuild): Promise<OnLoadResult> {
  const quoted = JSON.stringify(`./${basename(path)}`)
  const { text } = decodeText(await inputs.read(path))
  const stdin = { contents: text, loader: path.endsWith('x') ? 'tsx' : 'ts' } as const
  // A file that does not compile is reported when its own turn comes.
  const alone = await esbuild
    .build({ stdin, format: 'esm', write: false, metafile: true, logLevel: 'silent' })
    .catch(() => undefined)
  const lines = [`export * from ${quoted}`]
  const hasDefault = Object.values(alone?.metafile.outputs ?? {}).some(({ exports }) =>
    exports.includes('default'),
  )
  if (hasDefault) lines.push(`export { default } from ${quoted}`)
  return { contents: lines.join('\n'), resolveDir: dirname(path) }
}

function isInNodeModules(path: string): boolean {
  return /[\\/]node_modules[\\/]/.test(path)
}

/** A path alias or a `#name` import may lead back into the app, and Node cannot run a workspace's TypeScript. */
function isAppCode({ dir, handlers }: Layout, path: string): boolean {
  if (/\.[cm]?tsx?$/.test(path)) return true
  const home = [dir, dirname(handlers)].find((folder) => isInside(folder, path))
  return home !== undefined && !isInNodeModules(path.slice(home.length))
}
