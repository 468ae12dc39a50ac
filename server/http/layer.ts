import type { Layer } from '@koa/router'
import { escapePattern } from '../manifest/escape-pattern.js'
import { isMapping } from '../manifest/located.js'
import { isOptional, namesIn, type Segment } from '../routing/path.js'
import type { Route } from '../routing/route.js'
import { encodeLiteral, pathTo, withQuery, type UrlValues } from '../routing/url.js'

const ONE_SEGMENT = '([^/]+)'

/** What a layer finds in a URL's path, with a group for each parameter. */
export function regexpOf({ segments }: Route): RegExp {
  const sources = segments.map((segment) =>
    isOptional(segment) ? `(?:/${sourceOf(segment)})?` : `/${sourceOf(segment)}`,
  )
  return new RegExp(`^${sources.join('')}/?$`)
}

function sourceOf(segment: Segment): string {
  const literal = (text: string): string => escapePattern(encodeLiteral(text))
  if (segment.kind === 'literal') return literal(segment.text)
  if (segment.kind === 'mixed') return segment.texts.map(literal).join(ONE_SEGMENT)
  return segment.kind === 'wildcard' ? '(.+?)' : ONE_SEGMENT
}

export function paramNamesOf({ segments }: Route): Layer['paramNames'] {
  return segments.flatMap((segment) =>
    namesIn(segment).map((name) => ({ type: segment.kind === 'wildcard' ? 'wildcard' : 'param', name })),
  )
}

interface UrlOptions {
  query?: UrlValues | string
}

/** @koa/router's `url`: the parameters by name, as a list or one by one, and then perhaps `{ query }`. */
export function urlOf(route: Route, values: unknown[]): string {
  const names = route.segments.flatMap(namesIn)
  const inOrder = (list: unknown[]): UrlValues =>
    Object.fromEntries(names.map((name, at) => [name, list[at]]))
  const finish = (params: UrlValues, { query = {} }: UrlOptions = {}): string => {
    const path = pathTo(route, params)
    if (typeof query !== 'string') return withQuery(path, query)
    return query === '' ? path : `${path}?${query.replace(/^\?/, '')}`
  }

  const [first = {}, second] = values as [unknown, UrlOptions | undefined]
  if (Array.isArray(first)) return finish(inOrder(first), second)
  if (typeof first === 'object' && first !== null) {
    const mayHoldOptions = !names.includes('query')
    return finish(first as UrlValues, second ?? (mayHoldOptions ? first : undefined))
  }
  const last = values.at(-1)
  return isMapping(last) ? finish(inOrder(values.slice(0, -1)), last) : finish(inOrder(values))
}
