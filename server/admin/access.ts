// Who may call a route, in plain words. What the app's code decides is said to be unknown, and never guessed.

import { asksWho, builtInOf, isEnforced, writtenOptionsOf } from '../middleware/index.js'
import type { WrittenOptions } from '../middleware/kind.js'
import { waysOf } from '../middleware/ways.js'
import { leavesOf, referencesIn } from '../plan/authorize.js'
import type { Authorization, Endpoint, MiddlewareUse, PlannedRoute, Target } from '../planned.js'
import { kindOf } from '../targets/index.js'

export interface Access {
  level: 'open' | 'guarded' | 'unknown' | 'closed'
  /** A word or two, for a list. */
  label: string
  verdict: string
  /** All that the manifest asks of a caller, in the order in which it is asked. */
  conditions: string[]
}

interface Guard {
  label: string
  condition(options: WrittenOptions): string
}

type Guarded = Endpoint & Partial<Pick<PlannedRoute, 'authorize' | 'resource'>>

const WAYS = { session: 'a session', token: 'an API token', jwt: 'a JWT' }
const waysIn = (options: WrittenOptions): string =>
  waysOf(options)
    .map((way) => WAYS[way] ?? way)
    .join(' or ')

const GUARDS: Record<string, Guard> = {
  auth: { label: 'Login', condition: (options) => `The caller is logged in, by ${waysIn(options)}.` },
  guest: { label: 'Guests', condition: (options) => `The caller is not logged in by ${waysIn(options)}.` },
  bearer: { label: 'Token', condition: () => 'The caller sends one of the listed bearer tokens.' },
  jwt: { label: 'JWT', condition: () => 'The caller sends a valid JWT.' },
  signed: { label: 'Signed URL', condition: () => 'The app has signed the URL, and it has not expired.' },
}

/** `hasKoaMiddleware` says that the app's code may have put middleware around all routes. */
export function accessOf(endpoint: Guarded, hasKoaMiddleware: boolean): Access {
  const { middleware, authorize = [], resource } = endpoint
  const userScope = resource?.scope.filter(({ value }) => isOfUser(value.name)) ?? []
  const conditions = [
    ...middleware.flatMap(conditionOf),
    ...authorize.map((it) => `${inWords(it).replace(/^the/, 'The')}.`),
    ...userScope.map(({ column, value }) => `The row's \`${column.name}\` is \`${value.name}\`.`),
  ]
  const needsUser = userScope.length > 0 || authorize.some(asksForUser)
  return { ...judge(endpoint, { needsUser, hasKoaMiddleware }), conditions }
}

function judge(
  { middleware, target, authorize = [] }: Guarded,
  { needsUser, hasKoaMiddleware }: Record<'needsUser' | 'hasKoaMiddleware', boolean>,
): Omit<Access, 'conditions'> {
  const unknown = (why: string): Omit<Access, 'conditions'> => ({
    level: 'unknown',
    label: 'Unknown',
    verdict: `Unknown: ${why}.`,
  })
  if (hasKoaMiddleware) {
    return unknown("the app's code may put middleware before all routes, by `app.koa.use`")
  }

  // The app's own middleware may answer by itself, so only a guard that runs before it is sure to run.
  const own = middleware.find((use) => !builtInOf(use))
  const sure = own ? middleware.slice(0, middleware.indexOf(own)) : middleware
  const guards = sure.filter((use) => asksWho(use) && use.name !== 'guest')
  const denial = kindOf(target).denial?.(target)
  if (denial && !own) {
    return { level: 'closed', label: 'Nobody', verdict: `Nobody: the answer is a fixed ${denial}.` }
  }
  if (guards.length > 0 || (needsUser && !own)) {
    const names = guards.map(({ name }) => GUARDS[name]?.label ?? name)
    const label = [...new Set(names), ...(authorize.length > 0 ? ['rule'] : [])].join(' + ')
    return {
      level: 'guarded',
      label: guards.length > 0 ? label : 'Login + rule',
      verdict: 'Only a caller for whom all of this holds:',
    }
  }
  if (own) return unknown(`the app's own middleware \`${own.name}\` may refuse a caller, or answer by itself`)
  if (leavesOf(authorize).some(({ kind }) => kind === 'function')) {
    return unknown('a function of the app decides')
  }
  if (authorize.length > 0) return unknown('it depends on the values that `authorize` compares')
  const wavering = middleware.find((use) => typeof writtenOptionsOf(use).optional === 'string')
  if (wavering) return unknown(`a variable decides whether \`${wavering.name}\` is optional`)

  const isForGuests = middleware.some(({ name }) => name === 'guest')
  const who = isForGuests ? 'Anyone who is not logged in.' : 'Anyone: the manifest asks for no credentials.'
  return { level: 'open', label: isForGuests ? 'Guests' : 'Open', verdict: who + caveatOf(target) }
}

function caveatOf(target: Target): string {
  if (kindOf(target).relays) return ' The upstream may ask for some.'
  return kindOf(target).runsCode ? ' The handler may make checks of its own.' : ''
}

function conditionOf(use: MiddlewareUse): string[] {
  const { name } = use
  const builtIn = builtInOf(use)
  if (!builtIn) return [`The app's own \`${name}\` lets the request pass; only its code says when.`]
  const options = writtenOptionsOf(use)
  if (!isEnforced(use)) {
    const when = options.optional === true ? '' : `, if \`${String(options.optional)}\` is true`
    return [`\`${name}\` is optional${when}: a caller without credentials then passes it.`]
  }
  if (!asksWho(use)) return []
  return [GUARDS[name]?.condition(options) ?? `\`${name}\` lets the request pass.`]
}

function isOfUser(reference: string): boolean {
  return reference.startsWith('user.')
}

/** A value that is missing never passes, so a condition on the user keeps strangers out. */
function asksForUser(it: Authorization): boolean {
  if ('parts' in it) return it.kind === 'anyOf' ? it.parts.every(asksForUser) : it.parts.some(asksForUser)
  return referencesIn([it]).some(({ name }) => isOfUser(name))
}

function inWords(it: Authorization): string {
  if (it.kind === 'function') return `the app's function \`${it.name}\` agrees`
  if ('parts' in it) {
    const parts = it.parts.map((part) => ('parts' in part ? `(${inWords(part)})` : inWords(part)))
    return parts.join(it.kind === 'anyOf' ? ', or ' : ', and ')
  }
  if (it.kind === 'sameAs') return `\`${it.value.name}\` equals \`${it.other.name}\``
  const wanted = it.wanted.map((value) => `\`${value}\``).join(' or ')
  return `\`${it.value.name}\` ${it.kind === 'in' ? 'is' : 'has'} ${wanted}`
}
