import { policiesOver } from '../compare/policies.js'
import type { Bundle } from '../code/bundle.js'
import { Pacer } from '../manifest/pacer.js'
import { describeRules } from '../plan/describe.js'
import type { Endpoint, Plan, PlannedRoute } from '../planned.js'
import { labelOf } from '../routing/route.js'
import { describeTarget } from '../targets/index.js'
import { accessOf, type Access } from './access.js'
import { prefixesOf } from './prefixes.js'

/** A route, or the fallback, with all that is worked out once for a release. */
export interface Listing {
  /** Such as `GET example.com/users/{id}`. It stays the same from one release to the next. */
  id: string
  endpoint: Endpoint
  /** Absent for the fallback. */
  route?: PlannedRoute
  prefix: string
  access: Access
  policies: string[]
  /** What a search looks in, in small letters. */
  text: string
}

/** The routes of one release by their ids, in the order of the manifests. */
export type Directory = ReadonlyMap<string, Listing>

export const FALLBACK = '(fallback)'

export async function directoryOf(plan: Plan, bundle: Bundle | undefined): Promise<Directory> {
  const pacer = new Pacer()
  const prefixes = await prefixesOf(plan.routes, pacer)
  const hasKoaMiddleware = mayUseKoa(bundle)
  const directory = new Map<string, Listing>()

  const add = (id: string, endpoint: Endpoint, route?: PlannedRoute): void => {
    const { target, middleware, source } = endpoint
    const access = accessOf(endpoint, hasKoaMiddleware)
    const policies = route ? policiesOver(route, plan.policies).map(({ name }) => name) : []
    const words = [
      [id, describeTarget(target), source.file, access.level, access.label],
      route ? [route.name, route.summary, ...route.annotations.tags, ...describeRules(route)] : [],
      middleware.map(({ name }) => name),
      policies.map((name) => `policy:${name}`),
    ]
    const prefix = route ? prefixes.get(route)! : 'Anything else'
    const text = words.flat().join(' ').toLowerCase()
    directory.set(id, { id, endpoint, route, prefix, access, policies, text })
  }

  for (const route of plan.routes) {
    if (pacer.due) await pacer.rest()
    add(labelOf(route), route, route)
  }
  if (plan.fallback) add(FALLBACK, plan.fallback)
  return directory
}

/** No plan shows what code adds to Koa, so it is enough that the code looks as if it might. */
function mayUseKoa(bundle: Bundle | undefined): boolean {
  return (
    bundle !== undefined && /\.koa\b|[{,]\s*koa\s*[,:}]/.test(bundle.script) && /\.use\(/.test(bundle.script)
  )
}
