import { didYouMean } from '../diagnostics/suggest.js'
import { isOptional, namesIn, type Segment } from './path.js'
import type { PlannedRoute } from './plan.js'

export type UrlValues = Readonly<Record<string, unknown>>
export type UrlBuilder = (name: string, params?: UrlValues, query?: UrlValues) => string

/** `{name}` or `{*name}` anywhere in a URL, or `:name` after a slash. */
const URL_PARAMETER = /(?<!\$)\{(\*?)([\p{L}_][\p{L}\p{N}_-]*)\??\}|(?<=\/):([\p{L}_][\p{L}\p{N}_-]*)/gu

export function routesByName(routes: readonly PlannedRoute[]): Map<string, PlannedRoute> {
  const named = new Map<string, PlannedRoute>()
  for (const route of routes) if (route.name && !named.has(route.name)) named.set(route.name, route)
  return named
}

export function createUrlBuilder(routes: readonly PlannedRoute[]): UrlBuilder {
  const named = routesByName(routes)
  return (name, params = {}, query = {}) => {
    const route = named.get(name)
    if (!route) {
      const hint = didYouMean(String(name), named.keys())
      throw new Error(`No route is named \`${name}\`${hint ? `; ${hint}` : ''}`)
    }
    return withQuery(pathTo(route, params), query)
  }
}

function pathTo(route: PlannedRoute, params: UrlValues): string {
  const valueOf = (name: string): string => {
    const value = Object.hasOwn(params, name) ? params[name] : undefined
    if (typeof value !== 'object' || value === null) return String(value ?? '')
    const column = route.params.find((param) => param.name === name)?.binding?.by
    if (column && column in value) return String((value as UrlValues)[column] ?? '')
    throw new Error(`The parameter \`${name}\` of the route \`${route.name}\` cannot be this object`)
  }
  const parts = route.segments.flatMap((segment) => {
    const values = namesIn(segment).map(valueOf)
    if (!values.includes('')) return spell(segment, values)
    if (isOptional(segment)) return []
    const name = namesIn(segment)[values.indexOf('')]
    throw new Error(`The route \`${route.name}\` is missing its parameter \`${name}\``)
  })
  return `/${parts.join('/')}`
}

function spell(segment: Segment, values: string[]): string {
  if (segment.kind === 'literal') return encodeLiteral(segment.text)
  if (segment.kind === 'mixed') {
    return segment.texts.map((text, at) => encodeLiteral(text) + encode(values[at] ?? '')).join('')
  }
  return segment.kind === 'wildcard' ? encodeRest(values[0]!) : encode(values[0]!)
}

function encode(text: string): string {
  return encodeURIComponent(text.toWellFormed())
}

export function encodeLiteral(text: string): string {
  return text.replace(/[^\w\-.~!$&'()*+,;=:@]+/g, encode)
}

/** Slashes stay, unless a client would fold them away or read `//host` into them. */
function encodeRest(text: string): string {
  const parts = text.split('/')
  return parts.some((part) => /^\.{0,2}$/.test(part)) ? encode(text) : parts.map(encode).join('/')
}

/** The parameters that a redirect's URL must be given. */
export function parametersOfUrl(url: string): string[] {
  return [...url.matchAll(URL_PARAMETER)].flatMap((match) => match[2] ?? [])
}

/** Fills in the parameters of a URL. `rest` names one whose slashes stay, besides any `{*name}`. */
export function fillUrl(url: string, params: UrlValues, rest?: string): string {
  const filled = url.replace(URL_PARAMETER, (token, star: string, braced?: string, bare?: string) => {
    const name = (braced ?? bare)!
    if (!Object.hasOwn(params, name)) return token
    const text = String(params[name] ?? '')
    return star || name === rest ? encodeRest(text) : encode(text)
  })
  // An empty first parameter must not turn a path into `//host`.
  return url.startsWith('//') ? filled : filled.replace(/^\/+/, '/')
}

export function withQuery(url: string, query: UrlValues): string {
  const pairs = Object.entries(query).flatMap(([key, value]) => queryPairs(key, value))
  if (pairs.length === 0) return url
  const [, base = '', fragment = ''] = /^([^#]*)(.*)$/s.exec(url) ?? []
  return `${base}${base.includes('?') ? '&' : '?'}${pairs.join('&')}${fragment}`
}

function queryPairs(key: string, value: unknown): string[] {
  if (value === undefined || value === null) return []
  if (value instanceof Date) return queryPairs(key, value.toISOString())
  if (typeof value !== 'object') return [`${encode(key)}=${encode(String(value))}`]
  return Object.entries(value).flatMap(([name, item]) => {
    const repeated = Array.isArray(value) && typeof item !== 'object'
    return queryPairs(repeated ? key : `${key}[${name}]`, item)
  })
}
