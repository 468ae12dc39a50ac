// Holds the routes of a plan against policies.

import { cite, type Diagnostic, type Report } from '../diagnostics/report.js'
import { didYouMean } from '../diagnostics/suggest.js'
import { Pacer } from '../manifest/pacer.js'
import { BUILT_INS } from '../middleware/index.js'
import type { Plan, PlannedRoute, Policy } from '../planned.js'
import { formatPath, withoutNames } from '../routing/path.js'
import { labelOf } from '../routing/route.js'
import { demandsOf, type Demand } from './demands.js'
import { covers, placesOf, routesNamedBy } from './policy-coverage.js'

/** One lost global guard breaks every route, and the first few say as much as all. */
const MOST_BREACHES_SHOWN = 100

/** What one policy has been found to say of the routes so far. */
interface Finding {
  policy: Policy
  demands: Demand[]
  /** For each exception, the covered routes that it names. */
  named: PlannedRoute[][]
  exempt: Set<PlannedRoute>
  /** How many routes it covers that are not exempt. */
  bound: number
  breaking: PlannedRoute[]
}

/** Reports each breach at its route. A policy that checks no route is broken too. */
export async function checkPolicies(policies: readonly Policy[], plan: Plan, report: Report): Promise<void> {
  if (policies.length === 0) return
  const pacer = new Pacer()
  // A route with a mistake is missing from the plan, and may be the one that a policy is meant for.
  const isWhole = !plan.partial && !report.diagnostics.some(isMistake)
  const places = placesOf(policies.some(({ except }) => except.length > 0) ? plan.routes : [])
  const findings = policies.map((policy): Finding => {
    const named = policy.except.map((exception) =>
      routesNamedBy(exception, places).filter((it) => covers(policy, it)),
    )
    return {
      policy,
      named,
      demands: demandsOf(policy, plan),
      exempt: new Set(named.flat()),
      bound: 0,
      breaking: [],
    }
  })
  // Routes are the outer loop, since fetching one from memory costs more than asking all policies about it.
  for (const route of plan.routes) {
    if (pacer.due) await pacer.rest()
    examine(route, findings)
  }
  for (const finding of findings) {
    reportBreaches(finding, plan, report)
    if (isWhole) reportIdleParts(finding, plan, report)
  }
}

function examine(route: PlannedRoute, findings: Finding[]): void {
  for (const finding of findings) {
    if (!covers(finding.policy, route) || finding.exempt.has(route)) continue
    finding.bound++
    if (!meetsAll(route, finding.demands)) finding.breaking.push(route)
  }
}

function isMistake({ severity, code }: Diagnostic): boolean {
  return severity === 'error' && code !== 'POLICY_BROKEN'
}

/** The policies that ask something of a route. */
export function policiesOver(route: PlannedRoute, policies: readonly Policy[]): Policy[] {
  const places = placesOf([route])
  const isExempt = ({ except }: Policy): boolean => except.some((it) => routesNamedBy(it, places).length > 0)
  return policies.filter((policy) => covers(policy, route) && !isExempt(policy))
}

function reportBreaches({ policy, demands, breaking }: Finding, plan: Plan, report: Report): void {
  for (const route of breaking.slice(0, MOST_BREACHES_SHOWN)) {
    const unmet = demands.filter(({ isMetBy }) => !isMetBy(route))
    const lacking = unmet.map(({ what }) => what).join(' and ')
    const message = `${labelOf(route)} lacks ${lacking}, which ${citing(policy)} demands`
    const wanted = unmet.flatMap(({ names = [] }) => names)
    const hint = hintFor(policy, route, wanted, plan)
    report.error('POLICY_BROKEN', route.source, message, hint)
  }
  if (breaking.length > MOST_BREACHES_SHOWN) {
    const message = `${breaking.length - MOST_BREACHES_SHOWN} more routes break the policy \`${policy.name}\``
    report.error('POLICY_BROKEN', policy.source, message)
  }
}

function meetsAll(route: PlannedRoute, demands: Demand[]): boolean {
  for (const demand of demands) {
    if (!demand.isMetBy(route)) return false
  }
  return true
}

function citing({ name, source }: Policy): string {
  return `the policy \`${name}\` at ${cite(source)}`
}

function hintFor({ under }: Policy, route: PlannedRoute, wanted: string[], plan: Plan): string | undefined {
  const optional = route.middleware.find((use) => wanted.includes(use.name))
  if (optional) return `its \`${optional.name}\` is, or may be, \`optional\``
  const known = [...plan.ownMiddleware, ...plan.middlewareGroups.keys(), ...Object.keys(BUILT_INS)]
  const unknown = wanted.find((name) => !known.includes(name))
  if (unknown) {
    return [`no middleware is named \`${unknown}\``, didYouMean(unknown, known) ?? []].flat().join('; ')
  }
  const isInside = withoutNames(route.path).startsWith(withoutNames(formatPath(under)))
  return isInside
    ? undefined
    : `it can take URLs under ${formatPath(under)}; guard it, or list it under \`except\``
}

function reportIdleParts({ policy, named, exempt, bound }: Finding, { routes }: Plan, report: Report): void {
  const { name, under, except, source } = policy
  if (bound + exempt.size === 0) {
    const prefixes = new Set(routes.map(({ segments }) => formatPath(segments.slice(0, under.length))))
    const message = `the policy \`${name}\` covers no route, so it checks nothing`
    report.error('POLICY_BROKEN', source, message, didYouMean(formatPath(under), prefixes))
    return
  }
  if (bound === 0) {
    report.warn('IDLE_EXCEPT', source, `the policy \`${name}\` excepts every route that it covers`)
  }
  for (const exception of except.filter((_, at) => named[at]!.length === 0)) {
    const covered = routes.filter((route) => covers(policy, route))
    const spellings = covered.flatMap((route) => [route.name ?? [], `${route.method} ${route.path}`].flat())
    const message = `\`${exception.name}\` names no route that the policy \`${name}\` covers`
    report.warn('IDLE_EXCEPT', exception.source, message, didYouMean(exception.name, spellings))
  }
}
