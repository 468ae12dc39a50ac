import { validateHeaderName, validateHeaderValue } from 'node:http'
import type { RouteEntry } from '../../schemas/routes.js'
import type { RedirectEntry, RespondEntry } from '../../schemas/targets.js'
import type { Report } from '../diagnostics/report.js'
import { didYouMean, oneOf } from '../diagnostics/suggest.js'
import type { Located } from '../manifest/located.js'
import type { Plan, PlannedRoute, Target } from './plan.js'
import { parametersOfUrl, routesByName } from './url.js'

export const TARGET_KEYS = ['handler', 'respond', 'redirect', 'static', 'page'] as const

/** The one key of a mapping that belongs to `keys`. More than one is reported. */
export function soleKey(
  node: Located,
  keys: readonly string[],
  what: string,
  report: Report,
): string | undefined {
  const [first, second] = Object.keys(node.value as object).filter((key) => keys.includes(key.toLowerCase()))
  if (second !== undefined && node.get(second)) {
    const message = `\`${first}\` and \`${second}\` cannot stand together: give one ${what}`
    report.error('CONFLICTING_KEYS', node.get(second)!.keySource, message)
  }
  return first
}

export function planTarget(entry: Located<RouteEntry>, report: Report): Target | undefined {
  const key = soleKey(entry, TARGET_KEYS, 'target', report)
  const props = entry.get('props')
  if (key === undefined && !entry.damaged) {
    report.error('MISSING_KEY', entry.source, `this entry needs a target: ${oneOf(TARGET_KEYS)}`)
  } else if (props && key !== 'page' && !entry.damaged) {
    report.error('CONFLICTING_KEYS', props.keySource, '`props` belongs with a `page` target')
  }
  const node = key === undefined ? undefined : entry.get(key)
  if (!node) return undefined

  const { source } = node
  const text = String(node.value)
  if (key === 'handler') return { kind: 'handler', name: text, source }
  if (key === 'static') return { kind: 'static', folder: text, source }
  if (key === 'page') return { kind: 'page', component: text, props: props?.value ?? {}, source }
  return key === 'respond'
    ? planRespond(entry.get('respond')!, report)
    : planRedirect(entry.get('redirect')!, report)
}

function planRespond(respond: Located<RespondEntry>, report: Report): Target {
  soleKey(respond, ['json', 'text', 'html'], 'body', report)
  for (const [name, { value, keySource }] of respond.get('headers')?.entries() ?? []) {
    const problem = headerProblem(name, value)
    if (problem) report.error('BAD_HEADER', keySource, problem)
  }
  return { kind: 'respond', ...respond.value, source: respond.source }
}

/** Why a header cannot be sent, if it cannot. It never quotes the value. */
export function headerProblem(name: string, value: unknown): string | undefined {
  if (/^(content-length|transfer-encoding)$/i.test(name)) return `the server sets \`${name}\` itself`
  try {
    validateHeaderName(name)
  } catch {
    return `\`${name}\` is not a valid header name`
  }
  try {
    validateHeaderValue(name, String(value))
    return undefined
  } catch {
    return `the header \`${name}\` has a line break, or another character that headers cannot carry`
  }
}

function planRedirect(redirect: Located<RedirectEntry>, report: Report): Target | undefined {
  const { value, source } = redirect
  if (typeof value === 'string') return { kind: 'redirect', to: value, source }
  const key = soleKey(redirect, ['to', 'route'], 'destination', report)
  if (key) return { kind: 'redirect', ...value, source: redirect.get(key)!.source }
  report.error('MISSING_KEY', source, '`redirect` needs `to` or `route`')
  return undefined
}

/** Checks that each redirect leads somewhere and has the parameters to get there. */
export function checkRedirects(plan: Plan, names: ReadonlyMap<string, unknown>, report: Report): void {
  const named = routesByName(plan.routes)
  const endpoints: Pick<PlannedRoute, 'target' | 'params'>[] = plan.fallback
    ? [...plan.routes, { ...plan.fallback, params: [] }]
    : plan.routes
  for (const { target, params } of endpoints) {
    if (target.kind !== 'redirect') continue
    const route = target.route === undefined ? undefined : named.get(target.route)
    if (target.route !== undefined && !route) {
      if (plan.partial || names.has(target.route)) continue
      const message = `no route is named \`${target.route}\``
      report.error('UNKNOWN_ROUTE', target.source, message, didYouMean(target.route, named.keys()))
      continue
    }
    const wanted = route?.params ?? parametersOfUrl(target.to!).map((name) => ({ name, optional: false }))
    const given = Object.keys(target.params ?? {})
    const carried = params.filter(({ optional }) => !optional || !route).map(({ name }) => name)
    for (const { name, optional } of wanted) {
      if (optional || given.includes(name) || carried.includes(name)) continue
      const message = `the redirect has no value for the parameter \`${name}\``
      report.error('BAD_REDIRECT', target.source, message, 'give it under `params`')
    }
    const known = wanted.map(({ name }) => name)
    for (const name of given.filter((name) => !known.includes(name) && !target.to?.includes(`:${name}`))) {
      const message = `the destination has no parameter \`${name}\``
      report.error('BAD_REDIRECT', target.source, message, didYouMean(name, known))
    }
  }
}
