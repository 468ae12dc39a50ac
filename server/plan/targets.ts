import type { RouteEntry } from '../../schemas/routes.js'
import type { Report } from '../diagnostics/report.js'
import { oneOf } from '../diagnostics/suggest.js'
import type { Located } from '../manifest/located.js'
import { soleKey } from '../manifest/shape.js'
import type { Plan, PlannedRoute, Target } from '../planned.js'
import type { Param } from '../routing/route.js'
import { routesByName } from '../routing/url.js'
import { kindOf, TARGET_KEYS, TARGETS } from '../targets/index.js'

/** The one target of a route or of the fallback. Nothing, once the reason is in the report. */
export function planTarget(entry: Located<RouteEntry>, report: Report): Target | undefined {
  const key = soleKey(entry, TARGET_KEYS, 'target', report)
  // A key that was left out for a mistake may be the one that seems to be missing.
  if (!entry.damaged) checkKeys(entry, key, report)
  return key !== undefined && entry.get(key) ? TARGETS[key]!.plan!(entry, report) : undefined
}

function checkKeys(entry: Located, key: string | undefined, report: Report): void {
  if (key === undefined) {
    report.error('MISSING_KEY', entry.source, `this entry needs a target: ${oneOf(TARGET_KEYS)}`)
    return
  }
  for (const other of TARGET_KEYS) {
    for (const companion of TARGETS[other]!.companions ?? []) {
      const stray = other === key ? undefined : entry.get(companion)
      if (stray) {
        report.error(
          'CONFLICTING_KEYS',
          stray.keySource,
          `\`${companion}\` belongs with a \`${other}\` target`,
        )
      }
    }
  }
}

/** Checks the targets that lead to other routes. `names` has those of routes with a mistake too. */
export function checkTargets(plan: Plan, names: ReadonlyMap<string, unknown>, report: Report): void {
  const routes = {
    byName: routesByName(plan.routes),
    mayExist: (name: string) => plan.partial || names.has(name),
  }
  for (const route of plan.routes) {
    kindOf(route.target).checkRoutes?.(route.target, givenParamsOf(route), routes, report)
  }
  const fallback = plan.fallback?.target
  if (fallback) kindOf(fallback).checkRoutes?.(fallback, [], routes, report)
}

/** Those of its host and path, and its `defaults`, which are always there. */
function givenParamsOf({ params, defaults }: PlannedRoute): Param[] {
  if (!defaults) return params
  return [
    ...params,
    ...Object.keys(defaults).map((name): Param => ({ name, optional: false, type: 'string' })),
  ]
}
