import { constants } from 'node:fs'
import { access, readFile, writeFile } from 'node:fs/promises'
import { join } from 'node:path'
import { Catalog } from '../database/catalog.js'
import { Report } from '../diagnostics/report.js'
import { decodeText } from '../manifest/decode.js'
import type { Plan } from '../planned.js'
import type { Resources } from '../release/resources.js'
import type { Reloader } from '../reload/reloader.js'
import { readLookedUpColumns } from './looked-up-columns.js'
import { serverTypes, TYPES_FILE } from './server-types.js'

/** The text of `waybill.d.ts`. What the database could not tell is in the report. */
export async function typesOf(plan: Plan, resources: Resources, report: Report): Promise<string> {
  const catalog = new Catalog(resources.database, resources.environment, report)
  await catalog.addModels(plan)
  return serverTypes(plan, catalog.models, await readLookedUpColumns(plan, catalog))
}

/** Line ends that git changed make no file stale. */
export async function holds(path: string, text: string): Promise<boolean> {
  const bytes = await readFile(path).catch(() => undefined)
  return bytes !== undefined && decodeText(bytes).text === text
}

/**
 * Rewrites `waybill.d.ts` after each load, if the app has one and it is writable. Gives a function that does so
 * at once, for when the tables have changed.
 */
export function keepTypesFresh(reloader: Reloader, resources: Resources): () => void {
  const path = join(resources.layout.dir, TYPES_FILE)
  const rewrite = async (plan: Plan): Promise<void> => {
    if (plan !== reloader.release.plan) return
    await access(path, constants.W_OK)
    const report = new Report()
    const text = await typesOf(plan, resources, report)
    if (!report.failed && !(await holds(path, text))) await writeFile(path, text)
  }
  let queue = Promise.resolve()
  let planOfFiles: Plan | undefined
  const refresh = (): void => {
    const plan = planOfFiles
    queue = queue
      .then(() => plan && rewrite(plan))
      .catch((err: unknown) => resources.logger.debug({ err }, `${TYPES_FILE} was left as it is`))
  }
  reloader.on('reloaded', ({ release, origin }) => {
    // The types are for whoever edits the files.
    planOfFiles = origin === 'files' ? release.plan : undefined
    refresh()
  })
  return refresh
}
