import { realpath } from 'node:fs/promises'
import { isAbsolute, resolve } from 'node:path'
import { sqliteFileOf } from '../database/database.js'
import type { Report } from '../diagnostics/report.js'
import type { Environment } from '../manifest/environment.js'
import type { Inputs } from '../manifest/inputs.js'
import { isInside, type Layout } from '../manifest/layout.js'
import type { Plan } from '../plan/plan.js'

interface Surroundings {
  layout: Layout
  environment: Environment
  inputs: Inputs
  /** The manifests and the code. */
  privateFiles: string[]
}

const real = (path: string): Promise<string> => realpath(path).catch(() => path)

/** Refuses a `static` folder that is missing, or that would publish the app itself. */
export async function checkStaticFolders(
  { plan, report }: { plan: Plan; report: Report },
  { layout, environment, inputs, privateFiles }: Surroundings,
): Promise<void> {
  let secrets: string[] | undefined
  for (const { target } of plan.routes) {
    if (target.kind !== 'static' || !environment.isComplete(target.folder)) continue
    const folder = resolve(layout.dir, environment.expand(target.folder))
    if ((await inputs.probe(folder)) !== 'folder') {
      report.error('BAD_STATIC', target.source, `the app has no folder \`${target.folder}\``)
      continue
    }
    const sqlite = sqliteFileOf(environment.get('DATABASE_URL'), layout.dir)
    const paths = [
      layout.dir,
      layout.handlers,
      layout.migrations,
      ...privateFiles,
      ...(sqlite && isAbsolute(sqlite) ? [sqlite] : []),
    ]
    secrets ??= [...paths, ...(await Promise.all(paths.map(real)))]
    const roots = [folder, await real(folder)]
    if (secrets.some((path) => roots.some((root) => isInside(root, path)))) {
      const message = `\`${target.folder}\` holds the app's manifests, code or database, so it cannot be served`
      report.error('BAD_STATIC', target.source, message, 'give public files a folder of their own')
    }
  }
}
