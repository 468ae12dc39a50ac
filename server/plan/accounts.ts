import { authSchema, sessionSchema, type AuthEntry, type SessionEntry } from '../../schemas/accounts.js'
import { startOf, type Report } from '../diagnostics/report.js'
import type { Located } from '../manifest/located.js'
import { checkShape } from '../manifest/shape.js'
import { mayBeSameTable } from '../manifest/table-names.js'
import type { Plan, PlannedAuth, PlannedModel, Reference } from '../planned.js'
import { modelNamed, referenceAt } from './models.js'

/** The models must be planned already. */
export function planAuth(node: Located | undefined, plan: Plan, report: Report): PlannedAuth | undefined {
  if (!node) return undefined
  const entry = checkShape<AuthEntry>(node, authSchema, '`auth`', report)
  const written = (key: keyof AuthEntry, usual: string): Reference => {
    const given = entry?.get(key)
    return { name: given?.value ?? usual, source: given?.source ?? node.keySource }
  }
  const auth = {
    model: written('model', ''),
    username: written('username', 'email'),
    password: entry?.get('password')?.value === null ? undefined : written('password', 'password'),
  }
  const model = entry?.get('model') && modelNamed(auth.model, plan, report)
  if (model && auth.password) hidePassword(auth.password, model, plan)
  return auth
}

/**
 * In every model of the users' table: a second one, as for a public profile, would show the hashes just as well. The
 * catalog does the same once placeholders have their values, but `diff` and the checks of a `list` have only the plan.
 */
function hidePassword(password: Reference, users: PlannedModel, { models }: Plan): void {
  for (const { table, hidden } of models.values()) {
    const isHidden = hidden.some(({ name }) => name === password.name)
    if (!isHidden && mayBeSameTable(table.name, users.table.name)) hidden.push(password)
  }
}

export function planSession(node: Located | undefined, report: Report): Plan['session'] {
  const entry = node && checkShape<SessionEntry>(node, sessionSchema, '`session`', report)
  const written = (key: 'lifetime' | 'cookie', usual: string): Reference => {
    const given = entry?.get(key)
    return { name: given?.value ?? usual, source: given?.source ?? startOf('.') }
  }
  const domain = entry?.get('domain')
  return {
    lifetime: written('lifetime', '2h'),
    cookie: written('cookie', 'waybill_session'),
    domain: domain && referenceAt(domain),
    isDeclared: node !== undefined,
  }
}
