import type { AccountTable } from '../accounts/tables.js'
import type { Report, Source } from '../diagnostics/report.js'
import type { Environment } from '../manifest/environment.js'
import type { Pacer } from '../manifest/pacer.js'
import { builtInOf, writtenOptionsOf } from '../middleware/index.js'
import type { MiddlewareUse, Plan } from '../planned.js'
import { routesByName } from '../routing/url.js'
import { kindOf } from '../targets/index.js'
import { checkReferences } from './authorize.js'

/** The chains of all routes, of the fallback and of a miss. The routes of a group share one. */
function chainsOf({ routes, fallback, globalMiddleware }: Plan): Set<MiddlewareUse[]> {
  const chains = new Set([globalMiddleware, fallback?.middleware ?? []])
  for (const { middleware } of routes) chains.add(middleware)
  return chains
}

/** Checks what depends on the rest of a chain, or on other routes. `names` has those of routes with a mistake too. */
export async function checkChains(
  plan: Plan,
  names: ReadonlyMap<string, unknown>,
  { report, pacer }: { report: Report; pacer: Pacer },
): Promise<void> {
  const byName = routesByName(plan.routes)
  const mayExist = (name: string): boolean => plan.partial || names.has(name)
  for (const chain of chainsOf(plan)) {
    if (pacer.due) await pacer.rest()
    for (const use of chain) builtInOf(use)?.checkPlace?.(use, { chain, byName, mayExist, report })
  }
  if (plan.partial) return
  for (const route of plan.routes) {
    if (pacer.due) await pacer.rest()
    if (route.authorize.length > 0 || route.resource || kindOf(route.target).references) {
      checkReferences(route, report)
    }
  }
}

/** The tables of sessions and tokens that the plan needs, each with the place of a middleware that reads it. */
export function tablesInUse(plan: Plan, environment?: Environment): Map<AccountTable, Source> {
  const tables = new Map<AccountTable, Source>()
  const readsTables = (use: MiddlewareUse): boolean => builtInOf(use)?.tables !== undefined
  if (!plan.middleware.some(readsTables)) return tables
  // One that stands only in an unused group is in no chain, and needs nothing.
  const readers = new Set([...chainsOf(plan)].flatMap((chain) => chain.filter(readsTables)))
  for (const use of readers) {
    const options = writtenOptionsOf(use)
    for (const name of builtInOf(use)!.tables!(environment?.expand(options) ?? options)) {
      if (!tables.has(name)) tables.set(name, use.source)
    }
  }
  return tables
}
