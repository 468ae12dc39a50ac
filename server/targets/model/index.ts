// The `model` target: an action of a resource that is answered from its model's table, with no code.

import type { Action } from '../../../schemas/routes.js'
import type { Source } from '../../diagnostics/report.js'
import { mayBeSameTable } from '../../manifest/table-names.js'
import type { Target } from '../../planned.js'
import type { TargetKind } from '../kind.js'
import { ACTION_STAGES } from './actions.js'
import { checkFields, checkList, checkScope } from './checks.js'

/** An action of a resource that no handler answers. The rest of what it needs is in its route's `resource`. */
interface ModelTarget extends Target {
  model: string
  action: Action
}

export function modelAction(model: string, action: Action, source: Source): ModelTarget {
  return { kind: 'model', model, action, source }
}

export const modelTarget: TargetKind<ModelTarget> = {
  isDistinctive: true,
  describe: ({ model, action }) => `model ${model} ${action}`,
  // Its route's `responses` say it.
  responses: () => ({}),

  serve({ model, action }, { route, plan, catalog, environment, report }) {
    const table = catalog?.models.get(model)
    if (!table) return undefined
    const resource = route!.resource!
    const checking = { table, catalog: catalog!, report }
    checkList(resource.list, checking)
    checkFields(resource.fields, checking)
    checkScope(resource, checking)
    const { auth } = plan
    const users = auth?.password && catalog!.models.get(auth.model.name)
    const holdsUsers = users && mayBeSameTable(users.name, table.name)
    const password = holdsUsers ? environment.expand(auth.password!.name) : undefined
    return ACTION_STAGES[action]({ ...resource, by: environment.expand(resource.by), password })
  },
}
