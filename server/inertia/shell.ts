// The HTML around an Inertia page: the app's template, with the tags of its assets.

import { resolve } from 'node:path'
import { messageOf, type Report } from '../diagnostics/report.js'
import type { Shell } from '../http/exchange.js'
import { decodeText, UNREADABLE_BYTE } from '../manifest/decode.js'
import type { Environment } from '../manifest/environment.js'
import { hashOf, type Inputs } from '../manifest/inputs.js'
import type { Layout } from '../manifest/layout.js'
import type { Plan } from '../planned.js'
import { builtTags, developmentTags, parseChunks } from './vite.js'

interface Reading {
  layout: Layout
  environment: Environment
  inputs: Inputs
  report: Report
}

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
export async function readShell({ inertia }: Plan, reading: Reading): Promise<Shell> {
  const { environment, report } = reading
  const { settings: written = {}, sources = {} } = inertia ?? {}
  const settings = environment.isComplete(written) ? environment.expand(written) : {}
  const vite = typeof settings.vite === 'string' ? { manifest: settings.vite } : (settings.vite ?? {})
  const attempt = async <T>(key: string, work: () => Promise<T>): Promise<T | undefined> => {
    try {
      return await work()
    } catch (error) {
      report.error('BAD_INERTIA', sources[key]!, environment.redact(messageOf(error)))
      return undefined
    }
  }

  const template = await attempt('template', async () => {
    const text = settings.template === undefined ? PLAIN_TEMPLATE : await readText(reading, settings.template)
    if (PAGE_MARK.test(text)) return text
    throw new Error('the template needs `@inertia` where the page goes')
  })
  const entries = [vite.entry ?? []].flat()
  const assets = await attempt('vite', async () => {
    if (vite.devServer) {
      return { tags: developmentTags(vite.devServer.replace(/\/$/, ''), entries), version: null }
    }
    if (vite.manifest === undefined && entries.length > 0) {
      throw new Error('`vite` needs `manifest` unless `devServer` is set')
    }
    if (vite.manifest === undefined) return undefined
    const text = await readText(reading, vite.manifest, '; run the Vite build, with `build.manifest` on')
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

/** `advice` ends the message for a file that cannot be read. */
async function readText({ layout, inputs }: Reading, path: string, advice = ''): Promise<string> {
  const bytes = await inputs.read(resolve(layout.dir, path)).catch(() => undefined)
  if (!bytes) throw new Error(`\`${path}\` cannot be read${advice}`)
  const { text, lossy } = decodeText(bytes)
  // A bad byte in a comment does no harm. The comment's line breaks stay, so that lines can be counted.
  const shown = text.replace(/<!--[^]*?-->/g, (comment) => comment.replace(/[^\n]/g, ''))
  if (!lossy || !shown.includes(UNREADABLE_BYTE)) return text
  const line = shown.slice(0, shown.indexOf(UNREADABLE_BYTE)).split('\n').length
  throw new Error(`line ${line} of \`${path}\` has bytes that are not UTF-8; save the file as UTF-8`)
}
