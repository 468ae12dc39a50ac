// The part of the browser's module that makes URLs.

import { placeholdersIn } from '../manifest/environment.js'
import type { PlannedRoute } from '../planned.js'
import { formatSegment, type Segment } from '../routing/path.js'
import type { Host } from '../routing/route.js'
import { encodeLiteral, routesByName } from '../routing/url.js'
import { objectType, propertyName } from './schema-type.js'
import { paramsType, URL_VALUE } from './server-types.js'

/** It gives the same URLs as `ctx.route`, which a test holds it to. `start` is code that is added before the path. */
const urlBuilder = (start: string): string => String.raw`export type RouteName = keyof RouteParams
type Query = Record<string, unknown>

/** The encoded path of a named route. */
export function route<Name extends RouteName>(
  name: Name,
  ...rest: {} extends RouteParams[Name] ? [params?: RouteParams[Name], query?: Query] : [params: RouteParams[Name], query?: Query]
): string {
  const [params = {}, query = {}] = rest as [Query?, Query?]
  const path = paths[name]!.replace(/(\/?)\{(\*?)([^}?]+)(\??)\}/g, (_: string, slash: string, star: string, key: string, optional: string) => {
    const value = String(params[key] ?? '')
    if (value === '' && optional) return ''
    if (value === '') throw new Error('The route ' + name + ' is missing its parameter ' + key)
    const keepsSlashes = star && !value.split('/').some((part) => /^\.{0,2}$/.test(part))
    return slash + (keepsSlashes ? value.split('/') : [value]).map(encodeURIComponent).join('/')
  })
  const search = Object.entries(query).flatMap(([key, value]) => pairs(key, value)).join('&')
  return ${start}(path || '/') + (search && '?' + search)
}

function pairs(key: string, value: unknown): string[] {
  if (value === undefined || value === null) return []
  if (value instanceof Date) return pairs(key, value.toISOString())
  if (typeof value !== 'object') return [encodeURIComponent(key) + '=' + encodeURIComponent(String(value))]
  const repeats = (item: unknown) => Array.isArray(value) && typeof item !== 'object'
  return Object.entries(value as object).flatMap(([name, item]) => pairs(repeats(item) ? key : key + '[' + name + ']', item))
}`

const ORIGIN_FINDER = String.raw`/** A parameter of the host that is not given keeps the value that it has in the page's own. */
function originOf(name: string, params: Query): string {
  const here = (globalThis as { location?: { protocol: string; hostname: string; port: string } }).location
  const ownName = here?.hostname.replace(/\.$/, '') ?? ''
  const ownValues = (host: string) =>
    new RegExp('^' + host.replace(/[.[\]]/g, '\\$&').replace(/\{[^}]+\}/g, '([^.]+)') + '$').exec(ownName)?.slice(1)
  const filled = (hosts.get(name) ?? []).map((host) =>
    host.replace(/\$\{(\w+)\}/g, (whole: string, key: string) => site.variables[key]?.toLowerCase() ?? whole))
  if (filled.length === 0 || filled.some((host) => host.includes('$'))) return ''
  const host = filled.find(ownValues) ?? filled[0]!
  const present = ownValues(host) ?? []
  const wanted = host.replace(/\{([^}]+)\}/g, (_: string, key: string) => {
    const own = present.shift()
    const label = (String(params[key] ?? '') || own || '').toLowerCase()
    if (!/^[\w-]+$/.test(label)) throw new Error('The route ' + name + ' needs a label of a host as its parameter ' + key)
    return label
  })
  return wanted === ownName ? '' : (here?.protocol ?? 'https:') + '//' + wanted + (here?.port ? ':' + here.port : '')
}`

/** Its declarations, in order. */
export function clientUrls(routes: PlannedRoute[], basePath: string): string[] {
  const named = [...routesByName(routes)]
  const params = named.map(([name, route]) => {
    const asGiven = route.params.map((it) => (it.inHost ? { ...it, optional: true } : it))
    return `${propertyName(name)}: ${paramsType(asGiven, () => URL_VALUE)}`
  })
  // A computed key, so that a route named `__proto__` is a key like any other.
  const paths = named.map(
    ([name, { segments }]) =>
      `[${JSON.stringify(name)}]: ${JSON.stringify(`/${segments.map(templateOf).join('/')}`)},`,
  )
  const tables = [
    `export interface RouteParams ${objectType(params)}`,
    `const paths: Record<string, string> = ${objectType(paths)}`,
  ]
  const hosts = hostsByName(routes)
  if (hosts.size === 0 && basePath === '') return [...tables, urlBuilder('')]
  return [
    ...tables,
    `const hosts = new Map<string, string[]>(${JSON.stringify([...hosts])})`,
    `/** Set these where a deployment differs. \`variables\` fills the placeholders in hosts. */
export const site: { basePath: string; variables: Record<string, string> } = { basePath: ${JSON.stringify(basePath)}, variables: {} }`,
    urlBuilder('originOf(name, params) + site.basePath + '),
    ORIGIN_FINDER,
  ]
}

function hostsByName(routes: PlannedRoute[]): Map<string, string[]> {
  const hosts = new Map<string, string[]>()
  for (const { name, host } of routes) {
    if (name && host) hosts.set(name, [...(hosts.get(name) ?? []), withBarePlaceholders(host)])
  }
  return hosts
}

/** A default is left out, since the browser cannot know whether the server used it. */
function withBarePlaceholders({ pattern }: Host): string {
  return placeholdersIn(pattern).reduce((text, it) => text.replace(it.text, () => `\${${it.name}}`), pattern)
}

function templateOf(segment: Segment): string {
  if (segment.kind === 'literal') return encodeLiteral(segment.text)
  if (segment.kind !== 'mixed') return formatSegment(segment)
  return segment.texts
    .map((text, at) => encodeLiteral(text) + (segment.names[at] ? `{${segment.names[at]}}` : ''))
    .join('')
}
