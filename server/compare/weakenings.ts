// Finds where a new plan may let in a request that the old one turned away. In doubt, it may.

import { stringify } from '../json.js'
import { Pacer } from '../manifest/pacer.js'
import { dependentRulesOf, RULE_PARTS, withNested } from '../plan/requests.js'
import type { MiddlewareUse, Plan, PlannedRoute } from '../planned.js'
import { labelOf } from '../routing/route.js'
import { kindOf } from '../targets/index.js'
import { weakenedAccounts } from './accounts.js'
import { changeOf, type Change } from './change.js'
import { loosened } from './constraint.js'
import { constraintsOf } from './constraints.js'
import { lostGuards } from './guards.js'
import { weakenedModels } from './models.js'
import {
  destinationOf,
  draftOf,
  entriesOf,
  pairUp,
  placesBehind,
  reachedBy,
  withNamesOf,
  type Entry,
  type Pairs,
} from './pairing.js'
import { weakenedPolicies } from './policy-changes.js'
import { gainedOffers, outdoneBy } from './resources.js'
import { findTakeovers } from './takeovers.js'

export interface Weakening {
  change: Change
  /** The old routes that asked for more. None for a model or a policy. */
  from: Entry[]
}

interface Comparison {
  before: Plan
  after: Plan
  pairs: Pairs
  /** The middleware whose loss is of interest. */
  counts: (use: MiddlewareUse) => boolean
  pacer: Pacer
}

/** One way in which `to` asks less than `from`. */
interface Loss {
  from: Entry
  to: Entry
  details: string[]
}

/** One for each route, model or policy that is weaker. */
export async function findWeakenings(
  before: Plan,
  after: Plan,
  { pairs, counts = () => true }: Partial<Pick<Comparison, 'pairs' | 'counts'>> = {},
): Promise<Weakening[]> {
  const pacer = new Pacer()
  const comparison = { before, after, counts, pacer, pairs: pairs ?? (await pairUp(before, after, pacer)) }
  const byRoute = new Map<Entry, Weakening>()
  const note = ({ from, to, details }: Omit<Loss, 'from'> & Partial<Loss>): void => {
    if (details.length === 0) return
    if (!byRoute.has(to)) byRoute.set(to, { change: changeOf(to, []), from: [] })
    if (from) byRoute.get(to)!.from.push(from)
    byRoute.get(to)!.change.details.push(...details)
  }

  for (const [to, from] of comparison.pairs) {
    if (pacer.due) await pacer.rest()
    note({ from, to, details: losses(from, to, comparison) })
  }
  for (const loss of await takenUrls(comparison)) note(loss)
  for (const loss of await exposedTargets(comparison)) {
    if (!byRoute.get(loss.to)?.from.includes(loss.from)) note(loss)
  }
  for (const loss of await openedActions(comparison)) {
    if (!byRoute.has(loss.to)) note(loss)
  }
  for (const to of entriesOf(after)) {
    const from = comparison.pairs.get(to)
    note({ from, to, details: gainedRisks(from, to) })
  }
  const others = [
    ...weakenedPolicies(before.policies, after.policies),
    ...weakenedAccounts(before, after),
    ...weakenedModels(before, after),
  ]
  return [...others.map((change) => ({ change, from: [] })), ...byRoute.values()]
}

function losses(from: Entry, to: Entry, { before, after, counts }: Comparison): string[] {
  const guards = [...lostGuards(from, to, counts), ...gainedOffers(from, to), ...lostLimits(from, to)]
  if (hasUntouchedInput(from, to) || inputOf(from, before) === inputOf(to, after)) return guards
  return [...guards, ...loosened(constraintsOf(from, before), constraintsOf(withNamesOf(from, to), after))]
}

/** What a route did besides guarding, and that kept some requests from its target. */
function lostLimits({ target: old, host }: Entry, { target, host: hostNow }: Entry): string[] {
  const ofTarget = old.kind === target.kind ? kindOf(target).loosened?.(old, target) : undefined
  const isOpened = host !== undefined && hostNow === undefined && !kindOf(target).refusesAll?.(target)
  return [...(ofTarget ?? []), ...(isOpened ? [`lost its host \`${host.pattern}\``] : [])]
}

function gainedRisks(from: Entry | undefined, { target }: Entry): string[] {
  const risks = kindOf(target).risks?.(target) ?? []
  const known = from && risks.length > 0 ? kindOf(from.target).risks?.(from.target) : undefined
  return risks.filter((risk) => !known?.includes(risk)).map((risk) => `now ${risk}`)
}

/** The route was not planned anew, and names no other request that could have changed. */
export function hasUntouchedInput(from: Entry, to: Entry): boolean {
  if (draftOf(from) !== draftOf(to) || from.request !== to.request) return false
  return !to.request || dependentRulesOf(to.request).every(({ name }) => name !== 'nested')
}

/** What a route asks of its input, as text. Most routes are unchanged, and this is a quick way to see it. */
export function inputOf({ params = [], request }: Entry, plan: Plan): string {
  const requests = request ? withNested(request, plan.requests) : []
  return stringify([
    params.map(({ name, type, pattern, binding }) => [name, type, pattern, binding?.model, binding?.scope]),
    requests.map((it) => [
      RULE_PARTS.map((part) =>
        it[part]?.map(({ name, rules }) => [name, rules.map((rule) => [rule.name, rule.argument])]),
      ),
      it.bodySchema?.schema,
      it.querySchema?.schema,
    ]),
  ])
}

/** URLs that another route answers now. Rules are made for one handler, so they count only where that is the same. */
async function takenUrls(comparison: Comparison): Promise<Loss[]> {
  const { before, after, pairs, counts, pacer } = comparison
  const takeovers = await findTakeovers(before, after, pairs, pacer)
  return takeovers.flatMap(({ from, to, example }) => {
    if (pairs.get(to) === from) return []
    const isSameTarget = destinationOf(to) !== undefined && destinationOf(to) === destinationOf(from)
    const lost = isSameTarget ? losses(from, to, comparison) : lostGuards(from, to, counts)
    return { from, to, details: explained(`takes URLs such as ${example} from ${nameOf(from)}`, lost) }
  })
}

/** Handlers, folders, pages and upstreams that have a new way in, which asks less than every old way did. */
async function exposedTargets(comparison: Comparison): Promise<Loss[]> {
  const { before, after, pairs, pacer } = comparison
  const newWays = entriesOf(after).filter((entry) => {
    const old = pairs.get(entry)
    return destinationOf(entry) !== undefined && (!old || destinationOf(old) !== destinationOf(entry))
  })
  if (newWays.length === 0) return []
  const oldWays = waysByPlace(before)

  const exposed: Loss[] = []
  for (const to of newWays) {
    for (const destination of reachedBy(to, oldWays)) {
      const ways = oldWays.get(destination)
      if (!ways || (await someAsksNoMore(ways, to, comparison))) continue
      const from = ways[0]!
      const details = explained(`reaches ${destination} as ${nameOf(from)} did`, losses(from, to, comparison))
      exposed.push({ from, to, details })
    }
    if (pacer.due) await pacer.rest()
  }
  return exposed
}

/** New actions that anyone may call, of a model that a resource served already. */
async function openedActions({ before, after, pairs, pacer }: Comparison): Promise<Loss[]> {
  const oldActions = before.routes.filter(({ resource }) => resource)
  const opened: Loss[] = []
  for (const to of after.routes) {
    if (!to.resource || pairs.has(to)) continue
    if (pacer.due) await pacer.rest()
    const { model, action } = to.resource
    const oldRoutes = oldActions.filter(({ resource }) => resource!.model === model)
    const from = outdoneBy(to, oldRoutes)
    if (from) opened.push({ from, to, details: [`now lets anyone call \`${action}\` of \`${model}\``] })
  }
  return opened
}

/** For each handler, folder, page or upstream's path, the routes that lead there. */
function waysByPlace(plan: Plan): Map<string, Entry[]> {
  const ways = new Map<string, Entry[]>()
  for (const entry of entriesOf(plan)) {
    for (const place of placesBehind(entry)) {
      const known = ways.get(place)
      if (known) known.push(entry)
      else ways.set(place, [entry])
    }
  }
  return ways
}

async function someAsksNoMore(ways: Entry[], to: Entry, comparison: Comparison): Promise<boolean> {
  for (const from of ways) {
    if (comparison.pacer.due) await comparison.pacer.rest()
    if (losses(from, to, comparison).length === 0) return true
  }
  return false
}

function nameOf(entry: Entry): string {
  return entry.path === undefined ? 'the fallback' : labelOf(entry as PlannedRoute)
}

/** Joins an event and its losses into one clause: "takes …, without the middleware `auth`, but now …". */
function explained(what: string, lost: string[]): string[] {
  const missing = lost.filter((text) => text.startsWith('lost ')).map((text) => text.slice('lost '.length))
  const parts = [
    ...(missing.length > 0 ? [`without ${missing.join(' or ')}`] : []),
    ...lost.filter((text) => !text.startsWith('lost ')).map((text) => `but ${text}`),
  ]
  return parts.length > 0 ? [[what, ...parts].join(', ')] : []
}
