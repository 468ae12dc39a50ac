import type { Report, Source } from '../diagnostics/report.js'
import { hasPlaceholder, type Environment } from '../manifest/environment.js'
import type { Located } from '../manifest/located.js'
import type { Pacer } from '../manifest/pacer.js'
import type { Plan, PlannedRoute } from '../planned.js'
import { paramNamesOfHost, parseHost, shapeOfHost } from '../routing/host.js'
import { PathError } from '../routing/path.js'
import type { Host } from '../routing/route.js'
import { checkConflicts } from './conflicts.js'

/** One that has a mistake is left out, once that is in the report. */
export function planHosts(node: Located<string | string[]>, report: Report): Host[] {
  const hosts = node.items().flatMap(({ value, source }) => hostAt(value, source, report) ?? [])
  return [...new Map(hosts.map((host) => [shapeOfHost(host), host])).values()]
}

export function hostAt(text: string, source: Source, report: Report): Host | undefined {
  try {
    return parseHost(text)
  } catch (error) {
    if (!(error instanceof PathError)) throw error
    report.error('BAD_HOST', source, error.message)
    return undefined
  }
}

/** The plan with each placeholder in a host filled in. Two variables may have one value, and so tie two routes. */
export async function withHostsFilledIn(
  plan: Plan,
  { environment, report, pacer }: { environment: Environment; report: Report; pacer: Pacer },
): Promise<Plan> {
  const waits = ({ host }: PlannedRoute): boolean => host !== undefined && hasPlaceholder(host.pattern)
  if (!plan.routes.some(waits)) return plan
  const routes = plan.routes.map((route) => {
    if (!waits(route) || !environment.isComplete(route.host!.pattern)) return route
    const host = filledIn(route.host!, environment)
    if (host) return { ...route, host }
    report.error(
      'BAD_HOST',
      route.source,
      `\`${route.host!.pattern}\` must give a host's name, with no scheme or port`,
    )
    return route
  })
  await checkConflicts(routes, report, pacer)
  return { ...plan, routes }
}

function filledIn(host: Host, environment: Environment): Host | undefined {
  try {
    const filled = { ...parseHost(environment.expand(host.pattern)), pattern: host.pattern }
    return String(paramNamesOfHost(filled)) === String(paramNamesOfHost(host)) ? filled : undefined
  } catch {
    return undefined
  }
}
