import { constants } from 'node:fs'
import { access, readFile, writeFile } from 'node:fs/promises'
import { join } from 'node:path'
import { Catalog } from '../database/catalog.js'
import { Report } from '../diagnostics/report.js'
import { decodeText } from '../manifest/decode.js'
import type { Plan } from '../plan/plan.js'
import type { Resources } from './building.js'
import type { Reloader } from './reloader.js'
import { serverTypes, TYPES_FILE } from '../generate/server-types.js'

/** The text of `waybill.d.ts`. What the database could not tell is in the report. */
export async function typesOf(
  plan: Plan,
  { database, environment }: Resources,
  report: Report,
): Promise<string> {
  const catalog = new Catalog(database, environment, report)
  await catalog.addModels(plan)
  return serverTypes(plan, catalog.models)
}

/** Line ends that git changed make no file stale. */
export async function holds(path: string, text: string): Promise<boolean> {
  const bytes = await readFile(path).catch(() => undefined)
  return bytes !== undefined && decodeText(bytes).text === text
}

/** Rewrites `waybill.d.ts` after each load, if the app has one and it is writable. */
export function keepTypesFresh(reloader: Reloader, resources: Resources): void {
  const path = join(resources.layout.dir, TYPES_FILE)
  const refresh = async (plan: Plan): Promise<void> => {
    if (plan !== reloader.release.plan) return
    await access(path, constants.W_OK)
    const report = new Report()
    const text = await typesOf(plan, resources, report)
    if (!report.failed && !(await holds(path, text))) await writeFile(path, text)
  }
  let queue = Promise.resolve()
  reloader.on('reloaded', ({ release: { plan } }) => {
    queue = queue
      .then(() => refresh(plan))
      .catch((err: unknown) => resources.logger.debug({ err }, `${TYPES_FILE} was left as it is`))
  })
}
