import type { Plan } from '../planned.js'
import { formatSegment, type Segment } from '../routing/path.js'
import { encodeLiteral, routesByName } from '../routing/url.js'
import { Identifiers } from '../describe/identifiers.js'
import { schemaOfPart } from '../describe/request-schema.js'
import { declaration, objectType, propertyName, TYPE_REFERENCE, typeOfSchema } from './schema-type.js'
import { GENERATED, paramsType, URL_VALUE } from './server-types.js'

/** It gives the same URLs as `ctx.route`, which a test holds it to. */
const URL_BUILDER = String.raw`export type RouteName = keyof RouteParams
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
  return (path || '/') + (search && '?' + search)
}

function pairs(key: string, value: unknown): string[] {
  if (value === undefined || value === null) return []
  if (value instanceof Date) return pairs(key, value.toISOString())
  if (typeof value !== 'object') return [encodeURIComponent(key) + '=' + encodeURIComponent(String(value))]
  const repeats = (item: unknown) => Array.isArray(value) && typeof item !== 'object'
  return Object.entries(value as object).flatMap(([name, item]) => pairs(repeats(item) ? key : key + '[' + name + ']', item))
}`

/** A module for the browser: an interface for each named request, and a typed URL builder. It imports nothing. */
export function clientTypes(plan: Plan): string {
  const identifiers = new Identifiers([
    'RouteName',
    'RouteParams',
    'Query',
    'File',
    'Date',
    'Array',
    'Record',
    'Object',
    'String',
    'Error',
  ])
  const view = {
    side: 'sent' as const,
    referenceTo: (name: string) => TYPE_REFERENCE + identifiers.for(name),
  }
  const requests = [...plan.requests].map(([name, request]) => {
    const schema = schemaOfPart(request, 'body', view) ??
      schemaOfPart(request, 'query', view) ?? { properties: {} }
    return `export ${declaration(identifiers.for(name), typeOfSchema(schema, { file: 'File', defaultsApply: false, hasNotes: request.body !== undefined }))}`
  })
  const named = [...routesByName(plan.routes)]
  const params = named.map(
    ([name, route]) =>
      `${propertyName(name)}: ${paramsType(
        route.params.filter(({ inHost }) => !inHost),
        () => URL_VALUE,
      )}`,
  )
  // A computed key, so that a route named `__proto__` is a key like any other.
  const paths = named.map(
    ([name, { segments }]) =>
      `[${JSON.stringify(name)}]: ${JSON.stringify(`/${segments.map(templateOf).join('/')}`)},`,
  )
  const table = `const paths: Record<string, string> = ${objectType(paths)}`
  return `${[GENERATED, ...requests, `export interface RouteParams ${objectType(params)}`, table, URL_BUILDER].join('\n\n')}\n`
}

function templateOf(segment: Segment): string {
  if (segment.kind === 'literal') return encodeLiteral(segment.text)
  if (segment.kind !== 'mixed') return formatSegment(segment)
  return segment.texts
    .map((text, at) => encodeLiteral(text) + (segment.names[at] ? `{${segment.names[at]}}` : ''))
    .join('')
}
