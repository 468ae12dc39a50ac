import { oneOf } from '../diagnostics/suggest.js'
import { stringify } from '../json.js'
import type { Exception, Policy } from '../planned.js'
import { takes } from '../routing/overlap.js'
import { formatPath, formatSegment, withoutNames, type Segment } from '../routing/path.js'
import { ALL_METHODS } from '../routing/route-index.js'
import type { Host } from '../routing/route.js'
import { placed, type Change } from './change.js'

/** The policies that are gone, narrower or have more exceptions. A name makes no difference. */
export function weakenedPolicies(before: readonly Policy[], after: readonly Policy[]): Change[] {
  return before.flatMap((old) => {
    const asWide = after.filter((policy) => lostGround(old, policy).length === 0)
    if (lostDemands(old, asWide).length === 0) return []
    const namesake = after.find(({ name }) => name === old.name)
    const details = namesake ? [...lostGround(old, namesake), ...lostDemands(old, [namesake])] : ['is gone']
    return changeOf(namesake ?? old, details)
  })
}

export function diffPolicies(
  before: readonly Policy[],
  after: readonly Policy[],
): Record<'added' | 'removed' | 'changed', Change[]> {
  const namesakeIn = (policies: readonly Policy[], { name }: Policy): Policy | undefined =>
    policies.find((it) => it.name === name)
  const changed = after.flatMap((policy) => {
    const old = namesakeIn(before, policy)
    const [was, is] = [facetsOf(old ?? policy), facetsOf(policy)]
    const keys = Object.keys(is).filter((key) => stringify(was[key]) !== stringify(is[key]))
    const details = keys.map((key) => `${key} changed`)
    return details.length > 0 ? changeOf(policy, details) : []
  })
  return {
    added: after.filter((it) => !namesakeIn(before, it)).map((it) => changeOf(it, [])),
    removed: before.filter((it) => !namesakeIn(after, it)).map((it) => changeOf(it, [])),
    changed,
  }
}

function changeOf({ name, source }: Policy, details: string[]): Change {
  return placed(`policy ${name}`, source, details)
}

function facetsOf(policy: Policy): Record<string, unknown> {
  const { under, hosts, methods, middleware, authorized, validated, except } = policy
  return {
    under: formatPath(under),
    host: hosts?.map(({ pattern }) => pattern),
    methods,
    middleware,
    authorized,
    validated,
    except: except.map(({ name }) => name),
  }
}

/** What the old policy covered and the new one does not. */
function lostGround(old: Policy, policy: Policy): string[] {
  const coversPaths = policy.under.every((segment, at) => holds(segment, old.under[at]))
  const methods = (old.methods ?? ALL_METHODS).filter((method) => policy.methods?.includes(method) === false)
  const exceptions = policy.except.filter((exception) => !old.except.some((it) => isSame(it, exception)))
  return [
    ...(coversPaths ? [] : [`no longer covers all of ${formatPath(old.under)}`]),
    ...(coversHosts(policy, old) ? [] : ['no longer covers all of its hosts']),
    ...(methods.length > 0 ? [`no longer covers ${methods.join(', ')}`] : []),
    ...exceptions.map(({ name }) => `now excepts \`${name}\``),
  ]
}

function coversHosts({ hosts }: Policy, old: Policy): boolean {
  const isWithin = (narrow: Host): boolean =>
    hosts!.some(
      ({ labels }) =>
        labels.length === narrow.labels.length &&
        labels.every((label, at) => holds(label, narrow.labels[at])),
    )
  return hosts === undefined || old.hosts?.every(isWithin) === true
}

/** Whether a segment takes every text that another does. */
function holds(wide: Segment, narrow: Segment | undefined): boolean {
  if (!narrow) return false
  if (narrow.kind === 'literal') return takes(wide, narrow.text)
  return wide.kind === 'param' || withoutNames(formatSegment(wide)) === withoutNames(formatSegment(narrow))
}

function isSame(one: Exception, other: Exception): boolean {
  return one.path === undefined
    ? one.name === other.name
    : one.path === other.path && one.method === other.method && one.host === other.host
}

/** The demands of the old policy that none of the others makes. */
function lostDemands(old: Policy, policies: Policy[]): string[] {
  const choices = policies.flatMap(({ middleware }) => middleware)
  const isStillDemanded = (was: string[]): boolean =>
    choices.some((choice) => choice.every((name) => was.includes(name)))
  const switches = (['authorized', 'validated'] as const).filter(
    (key) => old[key] && !policies.some((it) => it[key]),
  )
  return [
    ...old.middleware
      .filter((choice) => !isStillDemanded(choice))
      .map((choice) => `no longer demands ${oneOf(choice)}`),
    ...switches.map((key) => `no longer demands \`${key}\``),
  ]
}
