// The `openapi` target: an API reference, and the description that it shows.

import { basename } from 'node:path'
import type { ReferenceEntry } from '../../../schemas/targets.js'
import type { Target } from '../../planned.js'
import { wildcardOf } from '../../routing/path.js'
import type { TargetKind } from '../kind.js'
import { referenceFiles } from './files.js'

type ReferenceTarget = Target & ReferenceEntry

export const referenceTarget: TargetKind<ReferenceTarget> = {
  plan(entry) {
    const { value, source } = entry.get('openapi')!
    return { kind: 'openapi', ...value, source }
  },

  pathProblem(segments) {
    const last = segments.at(-1)
    if (last?.kind === 'wildcard' && last.optional) return undefined
    return 'the path of an `openapi` route ends in an optional wildcard, as in `/docs/{*path?}`'
  },

  describe: ({ title = '' }) => `openapi ${title}`.trim(),
  isUnlisted: true,
  responses: () => ({}),

  // Placeholders stay as they are, since the description holds no environment value.
  serve: ({ title, version = '1.0.0' }, { route, layout, describeApp }) =>
    referenceFiles(
      { title: title ?? basename(layout.dir), version },
      describeApp,
      wildcardOf(route!.segments)!,
    ),
}
