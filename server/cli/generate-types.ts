import { mkdir, writeFile } from 'node:fs/promises'
import { dirname, join, relative, resolve } from 'node:path'
import { headline } from '../diagnostics/format.js'
import { Report } from '../diagnostics/report.js'
import { clientTypes } from '../generate/client-types.js'
import { holds, typesOf } from '../generate/fresh-types.js'
import { TYPES_FILE } from '../generate/server-types.js'
import { pointAtOwnTypes } from '../generate/types-pointer.js'
import { createLogger } from '../log/logger.js'
import { closeResources, createResources } from '../release/resources.js'
import { openApp, readPlan, type AppFlags } from './app.js'
import { printJson } from './output.js'
import { basePathOf } from './serve-flags.js'

export async function generateTypes(
  dir: string,
  flags: AppFlags & { client?: string; basePath?: string; check?: boolean },
): Promise<number> {
  const { layout, environment } = openApp(dir, flags)
  const plan = await readPlan(layout)
  const resources = createResources(layout, environment, createLogger('silent'))
  const report = new Report()
  const wanted = new Map([[join(layout.dir, TYPES_FILE), await typesOf(plan, resources, report)]])
  await closeResources(resources)
  if (!flags.check) await pointAtOwnTypes(layout.dir)
  if (flags.client) wanted.set(resolve(flags.client), clientTypes(plan, basePathOf(flags, environment)))
  for (const diagnostic of report.diagnostics) {
    console.error(
      headline({
        ...diagnostic,
        severity: 'warning',
        message: `${diagnostic.message}, so rows lack their types`,
      }),
    )
  }

  const files: { file: string; status: 'fresh' | 'stale' | 'written' }[] = []
  for (const [path, text] of wanted) {
    const whenDifferent = flags.check ? 'stale' : 'written'
    const status = (await holds(path, text)) ? 'fresh' : whenDifferent
    if (status === 'written') {
      await mkdir(dirname(path), { recursive: true })
      await writeFile(path, text)
    }
    files.push({ file: relative('.', path), status })
  }
  const words = {
    fresh: 'is up to date',
    stale: 'is stale: run `waybill generate-types`',
    written: 'was written',
  }
  if (flags.json) printJson(files)
  else for (const { file, status } of files) console.log(`${file} ${words[status]}`)
  return files.some(({ status }) => status === 'stale') ? 1 : 0
}
