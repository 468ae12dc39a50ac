import { extname, resolve } from 'node:path'
import { messageOf, type Report } from '../diagnostics/report.js'
import { didYouMean } from '../diagnostics/suggest.js'
import { decodeText } from '../manifest/decode.js'
import type { Environment } from '../manifest/environment.js'
import { hashOf, type Inputs } from '../manifest/inputs.js'
import type { Layout } from '../manifest/layout.js'
import { isMapping } from '../manifest/located.js'
import type { Plan } from '../plan/plan.js'

/** The first HTML page, split where the page object goes, and the version of the assets that it loads. */
export interface Shell {
  before: string
  after: string
  version: string | null
}

interface Reading {
  layout: Layout
  environment: Environment
  inputs: Inputs
  report: Report
}

type Chunks = Record<
  string,
  { file: string; isEntry?: boolean; css?: string[]; imports?: string[] } | undefined
>

const PLAIN_TEMPLATE = `<!doctype html>
<html>
<head>
<meta charset="utf-8">
<meta name="viewport" content="width=device-width, initial-scale=1">
</head>
<body>@inertia</body>
</html>
`
const PAGE_MARK = /@inertia(?![\w/])/
const ASSETS_MARK = /@vite(?![\w/])/

/** Reads the template and Vite's manifest, which are then watched like any manifest. */
export async function readShell(
  { inertia }: Plan,
  { layout, environment, inputs, report }: Reading,
): Promise<Shell> {
  const { settings: written = {}, sources = {} } = inertia ?? {}
  const settings = environment.isComplete(written) ? environment.expand(written) : {}
  const vite = typeof settings.vite === 'string' ? { manifest: settings.vite } : (settings.vite ?? {})
  const attempt = async <T>(key: string, work: () => Promise<T>): Promise<T | undefined> => {
    try {
      return await work()
    } catch (error) {
      return void report.error('BAD_INERTIA', sources[key]!, environment.redact(messageOf(error)))
    }
  }
  const read = async (path: string, advice = ''): Promise<string> => {
    const bytes = await inputs.read(resolve(layout.dir, path)).catch(() => undefined)
    if (!bytes) throw new Error(`\`${path}\` cannot be read${advice}`)
    return decodeText(bytes).text
  }

  const template = await attempt('template', async () => {
    const text = settings.template === undefined ? PLAIN_TEMPLATE : await read(settings.template)
    if (PAGE_MARK.test(text)) return text
    throw new Error('the template needs `@inertia` where the page goes')
  })
  const entries = [vite.entry ?? []].flat()
  const assets = await attempt('vite', async () => {
    if (vite.devServer)
      return { tags: developmentTags(vite.devServer.replace(/\/$/, ''), entries), version: null }
    if (vite.manifest === undefined && entries.length > 0)
      throw new Error('`vite` needs `manifest` unless `devServer` is set')
    if (vite.manifest === undefined) return undefined
    const text = await read(vite.manifest, '; run the Vite build, with `build.manifest` on')
    return {
      tags: builtTags(parseChunks(text, vite.manifest), entries, (vite.base ?? '/').replace(/\/?$/, '/')),
      version: hashOf(text),
    }
  })
  const html = template ?? PLAIN_TEMPLATE
  const mark = ASSETS_MARK.test(html) ? ASSETS_MARK : /(?=<\/head>)|(?=@inertia)/i
  const [before = '', ...rest] = html.replace(mark, () => assets?.tags.join('\n') ?? '').split(PAGE_MARK)
  return {
    before,
    after: rest.join('@inertia'),
    version: settings.version === undefined ? (assets?.version ?? null) : String(settings.version),
  }
}

function parseChunks(text: string, path: string): Chunks {
  const problem = `\`${path}\` is not the manifest of a Vite build`
  let chunks: unknown
  try {
    chunks = JSON.parse(text)
  } catch (cause) {
    throw new Error(`${problem}: it is not JSON`, { cause })
  }
  if (
    isMapping(chunks) &&
    Object.values(chunks).every((chunk) => isMapping(chunk) && typeof chunk.file === 'string')
  )
    return chunks as Chunks
  throw new Error(problem)
}

function tagFor(url: string, preload = false): string {
  const quoted = `"${url.replace(/[&"<]/g, (char) => `&#${char.charCodeAt(0)};`)}"`
  if (/^\.(css|s[ac]ss|less)$/.test(extname(url))) return `<link rel="stylesheet" href=${quoted}>`
  return preload
    ? `<link rel="modulepreload" href=${quoted}>`
    : `<script type="module" src=${quoted}></script>`
}

function builtTags(chunks: Chunks, entries: string[], base: string): string[] {
  const roots = entries.length > 0 ? entries : Object.keys(chunks).filter((name) => chunks[name]!.isEntry)
  const needed = new Set(roots)
  const tags = new Set<string>()
  for (const name of needed) {
    const chunk = chunks[name]
    if (!chunk)
      throw new Error(
        [`the Vite build has no entry \`${name}\``, didYouMean(name, Object.keys(chunks)) ?? []]
          .flat()
          .join('; '),
      )
    for (const file of chunk.css ?? []) tags.add(tagFor(base + file))
    for (const imported of chunk.imports ?? []) needed.add(imported)
    tags.add(tagFor(base + chunk.file, !roots.includes(name)))
  }
  return [...tags]
}

function developmentTags(server: string, entries: string[]): string[] {
  if (entries.length === 0) throw new Error('`devServer` needs `entry`, the script that the page starts with')
  // Vite's React plugin adds this to pages that Vite serves itself, and refuses to run without it.
  const refresh = `<script type="module">
import refresh from ${JSON.stringify(`${server}/@react-refresh`).replaceAll('<', '\\u003c')}
refresh.injectIntoGlobalHook(window)
Object.assign(window, { $RefreshReg$() {}, $RefreshSig$: () => (type) => type, __vite_plugin_react_preamble_installed__: true })
</script>`
  const isReact = entries.some((entry) => /\.[jt]sx$/.test(entry))
  return [
    ...(isReact ? [refresh] : []),
    ...['@vite/client', ...entries].map((path) => tagFor(`${server}/${path}`)),
  ]
}
