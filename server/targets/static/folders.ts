import { realpath } from 'node:fs/promises'
import { isAbsolute, resolve } from 'node:path'
import type { StaticEntry } from '../../../schemas/targets.js'
import { sqliteFileOf } from '../../database/database.js'
import { isInside } from '../../manifest/layout.js'
import type { Target } from '../../planned.js'
import type { FileTools } from '../kind.js'

export type StaticTarget = Target & Exclude<StaticEntry, string>

const real = (path: string): Promise<string> => realpath(path).catch(() => path)

/** Refuses a `static` folder that is missing, or that would publish the app itself. */
export async function checkFolders(
  targets: StaticTarget[],
  { layout, environment, inputs, privateFiles, report }: FileTools,
): Promise<void> {
  let secrets: string[] | undefined
  for (const target of targets) {
    if (!environment.isComplete(target.folder)) continue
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
