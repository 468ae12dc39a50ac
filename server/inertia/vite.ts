// The tags that load a Vite build, or its development server, into a page.

import { extname } from 'node:path'
import { didYouMean } from '../diagnostics/suggest.js'
import { isMapping } from '../manifest/located.js'

type Chunks = Record<
  string,
  { file: string; isEntry?: boolean; css?: string[]; imports?: string[] } | undefined
>

const STYLESHEETS = ['.css', '.sass', '.scss', '.less']

export function parseChunks(text: string, path: string): Chunks {
  const problem = `\`${path}\` is not the manifest of a Vite build`
  let chunks: unknown
  try {
    chunks = JSON.parse(text)
  } catch (cause) {
    throw new Error(`${problem}: it is not JSON`, { cause })
  }
  const isChunk = (chunk: unknown): boolean => isMapping(chunk) && typeof chunk.file === 'string'
  if (isMapping(chunks) && Object.values(chunks).every(isChunk)) return chunks as Chunks
  throw new Error(problem)
}

function tagFor(url: string, preload = false): string {
  const quoted = `"${url.replace(/[&"<]/g, (char) => `&#${char.charCodeAt(0)};`)}"`
  if (STYLESHEETS.includes(extname(url))) return `<link rel="stylesheet" href=${quoted}>`
  return preload
    ? `<link rel="modulepreload" href=${quoted}>`
    : `<script type="module" src=${quoted}></script>`
}

export function builtTags(chunks: Chunks, entries: string[], base: string): string[] {
  const roots = entries.length > 0 ? entries : Object.keys(chunks).filter((name) => chunks[name]!.isEntry)
  const needed = new Set(roots)
  const tags = new Set<string>()
  for (const name of needed) {
    const chunk = chunks[name]
    if (!chunk) {
      const hint = didYouMean(name, Object.keys(chunks))
      throw new Error(`the Vite build has no entry \`${name}\`${hint ? `; ${hint}` : ''}`)
    }
    for (const file of chunk.css ?? []) tags.add(tagFor(base + file))
    for (const imported of chunk.imports ?? []) needed.add(imported)
    tags.add(tagFor(base + chunk.file, !roots.includes(name)))
  }
  return [...tags]
}

export function developmentTags(server: string, entries: string[]): string[] {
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
