import { ACTIONS, type ResourceEntry } from '../../schemas/routes.js'
import type { Report } from '../diagnostics/report.js'
import type { Located } from '../manifest/located.js'
import type { Method } from './plan.js'

type Action = (typeof ACTIONS)[number]

export const RESOURCE_ROUTES: Record<Action, { methods: Method[]; onItem: boolean }> = {
  index: { methods: ['GET'], onItem: false },
  show: { methods: ['GET'], onItem: true },
  store: { methods: ['POST'], onItem: false },
  update: { methods: ['PUT', 'PATCH'], onItem: true },
  destroy: { methods: ['DELETE'], onItem: true },
}

export function actionsOf(resource: Located<ResourceEntry>, report: Report): Action[] {
  const listed = (key: 'only' | 'except'): unknown[] | undefined =>
    resource
      .get(key)
      ?.items()
      .map(({ value }) => value)
  const [only, except] = [listed('only'), listed('except')]
  const actions = ACTIONS.filter((action) => (only?.includes(action) ?? true) && !except?.includes(action))
  for (const [action, { keySource }] of resource.get('requests')?.entries() ?? []) {
    if (actions.includes(action as Action)) continue
    report.error('CONFLICTING_KEYS', keySource, `this resource leaves out the action \`${action}\``)
  }
  return actions
}
