import { parseDuration } from '../manifest/units.js'
import type { Plan, Reference } from '../planned.js'
import { placed, type Change } from './change.js'

type Settings = Record<string, Reference | undefined>

/** With the table and its key, since they decide who a user is. */
function authOf({ auth, models }: Plan): Settings {
  const model = auth && models.get(auth.model.name)
  return { table: model?.table, key: model?.key, username: auth?.username, password: auth?.password }
}

function sessionOf({ session: { lifetime, cookie, domain } }: Plan): Settings {
  return { lifetime, cookie, domain }
}

function changesOf(what: string, before: Settings, after: Settings): Change[] {
  const keys = Object.keys(after).filter((key) => before[key]?.name !== after[key]?.name)
  const details = keys.map((key) => `${key}: ${before[key]?.name ?? 'none'} → ${after[key]?.name ?? 'none'}`)
  return keys.length > 0 ? [placed(what, (after[keys[0]!] ?? before[keys[0]!])!.source, details)] : []
}

export function changedAccounts(before: Plan, after: Plan): Change[] {
  return [
    ...changesOf('auth', authOf(before), authOf(after)),
    ...changesOf('session', sessionOf(before), sessionOf(after)),
  ]
}

/**
 * Other rows or columns let other people in, and a longer lifetime those who have been away for longer. A new domain
 * shows the cookie to other hosts.
 */
export function weakenedAccounts(before: Plan, after: Plan): Change[] {
  const [old, lifetime] = [before.session.lifetime, after.session.lifetime]
  const isNoLonger = (parseDuration(lifetime.name) ?? NaN) <= (parseDuration(old.name) ?? NaN)
  const { domain } = after.session
  const riskier = { ...(!isNoLonger && { lifetime }), ...(domain && { domain }) }
  const usedSessions =
    before.auth ?? before.middleware.find(({ name, isOwn }) => name === 'session' && !isOwn)
  return [
    ...(before.auth && after.auth ? changesOf('auth', authOf(before), authOf(after)) : []),
    ...(usedSessions ? changesOf('session', sessionOf(before), riskier) : []),
  ]
}
