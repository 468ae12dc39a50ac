// The `static` target: the files of a folder.

import { posix, resolve } from 'node:path'
import { parseDuration } from '../../manifest/units.js'
import { asksWho } from '../../middleware/index.js'
import { wildcardOf } from '../../routing/path.js'
import { describedResponse, type TargetKind } from '../kind.js'
import { staticFiles } from './files.js'
import { checkFolders, type StaticTarget } from './folders.js'

export const staticTarget: TargetKind<StaticTarget> = {
  isDistinctive: true,

  plan(entry) {
    const { value, source } = entry.get('static')!
    return { kind: 'static', ...(typeof value === 'string' ? { folder: value } : value), source }
  },

  pathProblem: (segments) =>
    wildcardOf(segments) ? undefined : 'the path of a `static` route ends in a wildcard, as in `/{*path}`',
  checkFiles: checkFolders,

  identify: ({ folder }) => `static ${posix.join(folder, '.')}`,
  servesAllBelow: () => true,
  describe: ({ folder }) => `static ${folder}`,

  responses: () => ({
    200: describedResponse('The file', '*/*'),
    404: describedResponse('There is no such file', 'text/plain'),
  }),

  serve(written, { layout, environment, route, report }) {
    const { folder, maxAge, immutable, spa = false } = environment.expand(written)
    const seconds = secondsOf(maxAge ?? (immutable ? '1y' : 0))
    if (seconds === undefined) {
      report.error(
        'BAD_VALUE',
        written.source,
        `\`${written.maxAge}\` must give seconds, or a duration such as \`1h\``,
      )
    }
    // A cache that others share would hand out what a guard had let only one client have.
    const audience = route!.authorize.length > 0 || route!.middleware.some(asksWho) ? 'private' : 'public'
    const caching = seconds ? `${audience}, max-age=${seconds}${immutable ? ', immutable' : ''}` : undefined
    return staticFiles({ folder: resolve(layout.dir, folder), caching, spa }, route!)
  },
}

function secondsOf(maxAge: string | number): number | undefined {
  if (/^\d+$/.test(String(maxAge))) return Number(maxAge)
  const milliseconds = parseDuration(String(maxAge))
  return milliseconds === undefined ? undefined : Math.floor(milliseconds / 1000)
}
