import { policySchema, type PolicyEntry } from '../../schemas/policies.js'
import type { Report } from '../diagnostics/report.js'
import type { Located } from '../manifest/located.js'
import { checkShape } from '../manifest/shape.js'
import type { Exception, Policy } from '../planned.js'
import { shapeOfHost } from '../routing/host.js'
import { formatPath, isOptional, withoutNames, type Segment } from '../routing/path.js'
import { hostAt, planHosts } from './hosts.js'
import { methodOf } from './methods.js'
import { pathAfter } from './scope.js'

/** Reads policies. Whether routes obey them is for `compare/` to say. */
export function planPolicies(declared: ReadonlyMap<string, Located>, report: Report): Policy[] {
  return [...declared].flatMap(([name, node]) => planPolicy(name, node, report) ?? [])
}

function planPolicy(name: string, node: Located, report: Report): Policy | undefined {
  const source = node.keySource
  const demandsNothing = (): undefined => {
    const hint = 'give it `middleware`, `authorized: true` or `validated: true`'
    report.error('POLICY_BROKEN', source, `the policy \`${name}\` demands nothing`, hint)
  }
  if (node.value === null) return demandsNothing()
  const entry = checkShape<PolicyEntry>(node, policySchema, `the policy \`${name}\``, report)
  if (!entry || entry.damaged) return undefined

  const { authorized = false, validated = false } = entry.value
  const demands = entry.get('middleware')?.items() ?? []
  const middleware = demands.map(({ value }) =>
    typeof value === 'string' ? [value] : (value as { anyOf: string[] }).anyOf,
  )
  if (middleware.length === 0 && !authorized && !validated) return demandsNothing()

  const under = prefixOf(entry.get('under'), report)
  const methods = entry
    .get('methods')
    ?.items()
    .map((method) => methodOf(method, method.value, report))
  const except = (entry.get('except')?.items() ?? []).flatMap((item) => exceptionOf(item, report) ?? [])
  if (!under || methods?.includes(undefined)) return undefined
  return {
    name,
    under,
    hosts: entry.get('host') && planHosts(entry.get('host')!, report),
    methods: coveredMethods(methods as string[] | undefined),
    middleware,
    authorized,
    validated,
    except,
    source,
  }
}

/** A GET route answers HEAD too, so the two go together. */
function coveredMethods(listed: string[] | undefined): string[] | undefined {
  if (!listed || listed.includes('ANY')) return undefined
  return [...new Set(listed.includes('GET') ? [...listed, 'HEAD'] : listed)]
}

/** `/admin/{*rest}` says no more than `/admin`. */
function prefixOf(node: Located<string> | undefined, report: Report): Segment[] | undefined {
  const segments = node ? pathAfter([], node, report) : []
  const last = segments?.at(-1)
  return last?.kind === 'wildcard' || isOptional(last) ? segments!.slice(0, -1) : segments
}

function exceptionOf(item: Located<string>, report: Report): Exception | undefined {
  const { value: name, source } = item
  // A route's name may have a slash, and never a space, so a host comes only after a method.
  const [, word, written, path] = /^\s*(?:(\S+)\s+([^\s/]*))?(\/.*?)\s*$/s.exec(name) ?? []
  if (path === undefined) return { name, source }
  const method = word && methodOf(item, word, report)
  const host = written ? hostAt(written, source, report) : undefined
  const segments = pathAfter([], { value: path, source }, report)
  if (!segments || (word && !method) || (written && !host)) return undefined
  return { name, method, path: withoutNames(formatPath(segments)), host: host && shapeOfHost(host), source }
}
