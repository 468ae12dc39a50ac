import { didYouMean } from '../diagnostics/suggest.js'
import { formatHost, matchHost } from './host.js'
import { isOptional, namesIn, type Segment } from './path.js'
import type { Route } from './route.js'

export type UrlValues = Readonly<Record<string, unknown>>
export type UrlBuilder = (name: string, params?: UrlValues, query?: UrlValues, here?: Here) => string

/** Where the request came to, for which a URL is made. */
export interface Here {
  protocol: string
  name: string
  /** With its colon, or empty. */
  port: string
}

/** `{name}` or `{*name}` anywhere in a URL, or `:name` after a slash. */
const URL_PARAMETER = /(?<!\$)\{(\*?)([\p{L}_][\p{L}\p{N}_-]*)\??\}|(?<=\/):([\p{L}_][\p{L}\p{N}_-]*)/gu

export function routesByName<Named extends Route>(routes: readonly Named[]): Map<string, Named> {
  const named = new Map<string, Named>()
  for (const route of routes) {
    if (route.name && !named.has(route.name)) named.set(route.name, route)
  }
  return named
}

/** A route of another host gets a full URL. Without a request, that is so for any host, and the scheme is https. */
export function createUrlBuilder(routes: readonly Route[], basePath = ''): UrlBuilder {
  const named = routesByName(routes)
  const hosted = new Map<string | undefined, Route[]>()
  for (const route of routes.filter(({ host, name }) => host && name)) {
    hosted.set(route.name, [...(hosted.get(route.name) ?? []), route])
  }
  return (name, params = {}, query = {}, here) => {
    const route = named.get(name)
    if (!route) {
      const hint = didYouMean(String(name), named.keys())
      throw new Error(`No route is named \`${name}\`${hint ? `; ${hint}` : ''}`)
    }
    const origin = route.host ? originFor(hosted.get(name)!, params, here) : ''
    return withQuery(origin + basePath + pathTo(route, params), query)
  }
}

/** `routes` are one for each host of a list. A parameter that is not given keeps the value that it has here. */
function originFor(routes: Route[], params: UrlValues, here: Here | undefined): string {
  const route = routes.find(({ host }) => here && matchHost(host!, here.name)) ?? routes[0]!
  const present = here && matchHost(route.host!, here.name)
  const name = formatHost(route.host!.labels, (param) => {
    const label = (valueOf(route, params, param) || present?.[param] || '').toLowerCase()
    if (label === '') throw missing(route, param)
    // Anything else could lead to another site.
    if (!/^[\w-]+$/.test(label)) {
      throw new Error(`The parameter \`${param}\` of the route \`${route.name}\` is no label of a host`)
    }
    return label
  })
  return name === here?.name ? '' : `${here?.protocol ?? 'https'}://${name}${here?.port ?? ''}`
}

function valueOf(route: Route, params: UrlValues, name: string): string {
  const value = Object.hasOwn(params, name) ? params[name] : undefined
  if (typeof value !== 'object' || value === null) return String(value ?? '')
  const column = route.params.find((param) => param.name === name)?.binding?.by
  if (column && column in value) return String((value as UrlValues)[column] ?? '')
  throw new Error(`The parameter \`${name}\` of the route \`${route.name}\` cannot be this object`)
}

function missing(route: Route, name: string | undefined): Error {
  return new Error(`The route \`${route.name}\` is missing its parameter \`${name}\``)
}

export function pathTo(route: Route, params: UrlValues): string {
  const parts = route.segments.flatMap((segment) => {
    const values = namesIn(segment).map((name) => valueOf(route, params, name))
    if (!values.includes('')) return spell(segment, values)
    if (isOptional(segment)) return []
    throw missing(route, namesIn(segment)[values.indexOf('')])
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

/** `/shop` for `shop/`, and empty for `/`. Nothing for what is no plain path. */
export function parseBasePath(text: string): string | undefined {
  const path = `/${text.trim()}`.replace(/^\/+/, '/').replace(/\/$/, '')
  return /^(\/(?!\.\.?(\/|$))[\w.~%@+-]+)*$/.test(path) ? path : undefined
}
