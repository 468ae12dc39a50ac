import { dirname } from 'node:path'
import type { Report } from '../diagnostics/report.js'
import { lazyLoader } from '../lazy.js'
import type { Inputs } from '../manifest/inputs.js'
import type { Layout } from '../manifest/layout.js'

const load = lazyLoader(import.meta.url)

/** Watches the `tsconfig.json` of each compiled file, and warns of a setting that cannot be followed. */
export async function checkTsconfigs(layout: Layout, inputs: Inputs, report: Report): Promise<void> {
  const sources = [...inputs.contents.keys()].filter((path) => /\.[cm]?tsx?$/.test(path))
  if (sources.length === 0) return
  const { getTsconfig } = load<typeof import('get-tsconfig')>('get-tsconfig')
  const cache = new Map<string, string>()
  for (const folder of new Set(sources.map(dirname))) {
    let found
    try {
      found = getTsconfig(folder, 'tsconfig.json', cache)
    } catch {
      // The compiler has accepted it, as it does an `extends` of a package that production lacks.
      continue
    }
    if (!found) continue
    const lines = String(await inputs.read(found.path)).split('\n')
    if (!found.config.compilerOptions?.emitDecoratorMetadata) continue
    const index = lines.findIndex((text) => text.includes('emitDecoratorMetadata'))
    // The setting may stand in a file that this one extends.
    const line = index === -1 ? 1 : index + 1
    report.warn(
      'DECORATOR_METADATA',
      { file: layout.label(found.path), line, column: 1 },
      '`emitDecoratorMetadata` is ignored, because types are stripped and never read',
      'name the types in the decorators, or compile that code with `tsc` and import the result',
    )
  }
}
