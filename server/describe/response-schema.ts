// What a route's `responses` declare, as the JSON Schema that OpenAPI shows and that responses are checked against.

import type { Plan, PlannedResponse, PlannedRoute } from '../planned.js'
import type { JsonSchema } from '../rules/kind.js'
import { objectOf, orNull } from './row-schema.js'

type RowsResponse = Extract<PlannedResponse, { model: string }>
/** The schema of a model's row, or a reference to it. */
type RowOf = (model: string) => JsonSchema

const text = { type: 'string' }
const count = { type: 'integer' }
const PAGE_LINKS = objectOf({ first: text, last: text, prev: orNull(text), next: orNull(text) })
const PAGE_META = objectOf({
  current_page: count,
  from: orNull(count),
  last_page: count,
  path: text,
  per_page: count,
  to: orNull(count),
  total: count,
})

/** Nothing for a response that has no body, or one of which only the type is known. */
export function schemaOfResponse(
  response: PlannedResponse,
  plan: Plan,
  rowOf: RowOf,
): JsonSchema | boolean | undefined {
  if (response.kind === 'empty' || response.kind === 'type') return undefined
  if (response.kind === 'schema') return response.schema
  const row = rowWithRelations(response, plan, rowOf)
  if (response.kind === 'model') return row
  const list = { type: 'array', items: row }
  return response.kind === 'list' ? list : objectOf({ data: list, links: PAGE_LINKS, meta: PAGE_META })
}

function rowWithRelations({ model, include }: RowsResponse, plan: Plan, rowOf: RowOf): JsonSchema {
  const included = plan.models.get(model)!.relations.filter(({ name }) => include.includes(name))
  if (included.length === 0) return rowOf(model)
  const members = included.map(({ name, kind, model: related }) => {
    const row = rowOf(related.name)
    return [name, kind === 'hasMany' ? { type: 'array', items: row } : orNull(row)]
  })
  return { allOf: [rowOf(model), { type: 'object', properties: Object.fromEntries(members) }] }
}

/** Without parameters such as `charset`. Nothing for a response that has no body. */
export function mediaTypeOf(response: PlannedResponse): string | undefined {
  if (response.kind === 'empty') return undefined
  const declared = 'type' in response ? response.type : undefined
  return bareType(declared ?? 'application/json')
}

export function bareType(contentType: string): string {
  return contentType.split(';')[0]!.trim().toLowerCase()
}

export function isJsonType(mediaType: string): boolean {
  return /[/+]json$/.test(mediaType)
}

/** The statuses that are declared for when all goes well. A route without one leaves its success open. */
export function successesOf({ responses = {} }: Pick<PlannedRoute, 'responses'>): string[] {
  return Object.keys(responses).filter((status) => Number(status) < 400)
}
