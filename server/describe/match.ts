// Says which route would take a request, or why none would. It reads a plan, and runs nothing.

import { distance } from 'fastest-levenshtein'
import { policiesOver } from '../compare/policies.js'
import { messageOf, Report } from '../diagnostics/report.js'
import { Environment, hasPlaceholder } from '../manifest/environment.js'
import { Pacer } from '../manifest/pacer.js'
import { describeEndpoint, describeRoute } from '../plan/describe.js'
import { withHostsFilledIn } from '../plan/hosts.js'
import type { Plan, PlannedRoute } from '../planned.js'
import { indexOf, type HostIndex } from '../routing/host-index.js'
import { splitAuthority } from '../routing/host.js'
import { parseParam, parserFor } from '../routing/param-parsers.js'
import { splitPath } from '../routing/route-index.js'

const NEAREST_SHOWN = 3

export interface Hit {
  matched: true
  route: PlannedRoute
  params: Record<string, string>
  /** Why a parameter would be answered with 400. */
  refusal: string | undefined
  policies: string[]
}

export interface Miss {
  matched: false
  status: 204 | 400 | 404 | 405
  /** The methods that the path takes. */
  allowed: string[]
  /** Only where it would answer. */
  fallback: ReturnType<typeof describeEndpoint> | null
  nearest: PlannedRoute[]
}

export function isMethod(word: string): boolean {
  return /^[a-z-]+$/i.test(word)
}

export class Matcher {
  private constructor(
    private readonly plan: Plan,
    private readonly index: HostIndex<PlannedRoute>,
  ) {}

  /** The environment gives the hosts that are written as placeholders. */
  static async of(written: Plan, environment: Environment): Promise<Matcher> {
    const pacer = new Pacer()
    const plan = await withHostsFilledIn(written, { environment, report: new Report(), pacer })
    return new Matcher(plan, await indexOf(plan.routes, pacer))
  }

  /** `url` is a path, or a whole URL. */
  async match(givenMethod: string, url: string): Promise<Hit | Miss> {
    const { plan, index } = this
    const method = givenMethod.toUpperCase()
    // Not by `new URL`, which folds away the dots and slashes that a server may be sent.
    const [, authority = '', path] = /^(?:https?:\/\/([^/?#]*))?\/?([^?#]*)/is.exec(url)!
    const parts = splitPath(`/${path}`)
    if (!parts) return { matched: false, status: 400, allowed: [], fallback: null, nearest: [] }

    const host = splitAuthority(authority)?.name ?? ''
    const found = index.find(method, parts, host)
    if (found) {
      const { value: route, params } = found
      const policies = policiesOver(route, plan.policies).map(({ name }) => name)
      return { matched: true, route, params, refusal: refusalOf(route, params), policies }
    }
    const allowed = index.allowed(parts, host)
    const status = statusOf(method, allowed)
    const fallback = status === 404 && plan.fallback ? describeEndpoint(plan.fallback) : null
    const nearest = await nearestRoutes(plan.routes, method, parts)
    return { matched: false, status, allowed, fallback, nearest }
  }
}

/** What `match --json` prints, and the admin port answers. */
export function describeMatch(outcome: Hit | Miss): object {
  if (!outcome.matched) return { ...outcome, nearest: outcome.nearest.map(describeRoute) }
  const { route, params, refusal, policies } = outcome
  return {
    matched: true,
    ...describeRoute(route),
    params,
    refusal,
    policies: policies.length > 0 ? policies : undefined,
  }
}

/** Such as `no route has this path, so the answer is 404`. */
export function explainMiss({ status, allowed, fallback }: Miss): string {
  const causes = { 400: 'the path has a malformed escape or a NUL', 404: 'no route has this path' }
  const cause = status === 400 || status === 404 ? causes[status] : `this path takes ${allowed.join(', ')}`
  if (fallback) return `${cause}, so the fallback answers (${fallback.target}, ${fallback.source})`
  return `${cause}, so the answer is ${status}`
}

function statusOf(method: string, allowed: string[]): Miss['status'] {
  if (allowed.length === 0) return 404
  return method === 'OPTIONS' ? 204 : 405
}

function refusalOf({ params }: PlannedRoute, texts: Record<string, string>): string | undefined {
  const checked = params.filter(({ name, pattern }) => Object.hasOwn(texts, name) && !hasPlaceholder(pattern))
  try {
    for (const param of checked) {
      const parser = parserFor(param, new Environment({}))
      if (parser) parseParam(param.name, texts[param.name]!, parser)
    }
    return undefined
  } catch (error) {
    return messageOf(error)
  }
}

/** By the edits that would make the path fit, where a parameter fits whatever stands in its place. */
async function nearestRoutes(
  routes: PlannedRoute[],
  method: string,
  parts: string[],
): Promise<PlannedRoute[]> {
  const asked = parts.join('/').toLowerCase()
  const pacer = new Pacer()
  const near: { route: PlannedRoute; edits: number }[] = []
  for (const route of routes) {
    if (pacer.due) await pacer.rest()
    const filled = route.segments.map((segment, at) => {
      if (segment.kind === 'literal') return segment.text
      if (segment.kind === 'wildcard') return parts.slice(at).join('/')
      if (segment.kind === 'mixed') return segment.texts.join('')
      return parts[at] ?? 'x'
    })
    const edits = distance(asked, filled.join('/').toLowerCase()) + (route.method === method ? 0 : 0.5)
    if (edits <= Math.max(3, asked.length / 2)) near.push({ route, edits })
  }
  return near
    .sort((a, b) => a.edits - b.edits)
    .slice(0, NEAREST_SHOWN)
    .map(({ route }) => route)
}
