// The query parameters of pages and of a model resource's lists.

import { MOST_PER_PAGE } from '../../schemas/routes.js'
import type { Column } from '../database/column.js'
import { LONGEST_SEARCH, MOST_CHOICES } from '../lists/list-query.js'
import { LAST_PAGE } from '../lists/paging.js'
import type { PlannedResource, PlannedRoute, Reference } from '../planned.js'
import type { JsonSchema } from '../rules/kind.js'
import { schemaOfOperand } from './row-schema.js'
import type { Tables } from './tables.js'

export interface Parameter {
  name: string
  in: string
  [member: string]: unknown
}

const ANY_OPERAND = { type: ['string', 'number', 'boolean'] }
const COMPARISONS = {
  ne: 'is not this',
  gt: 'is more than this',
  gte: 'is at least this',
  lt: 'is less than this',
  lte: 'is at most this',
}

/** The route's resource, if no handler answers in its place. */
export function servedResource({ target, resource }: PlannedRoute): PlannedResource | undefined {
  return target.kind === 'model' ? resource : undefined
}

export function isPaged({ responses = {} }: PlannedRoute): boolean {
  return Object.values(responses).some(({ kind }) => kind === 'page')
}

export function listParameters(route: PlannedRoute, tables: Tables): Parameter[] {
  const resource = servedResource(route)
  if (!resource) return isPaged(route) ? pageParameters(undefined) : []
  const { action, list, model } = resource
  const include = choiceOf('include', 'The relations to add', namesOf(list.include))
  if (action !== 'index') return action === 'show' ? include : []
  const orders = namesOf(list.sort).flatMap((name) => [name, `-${name}`])
  return [
    ...pageParameters(list.perPage),
    ...searchParameter(namesOf(list.search)),
    ...choiceOf('sort', 'The columns to sort by, descending after a `-`', orders),
    ...include,
    ...namesOf(list.filter).flatMap((name) => filterParameters(name, tables.get(model)?.columns.get(name))),
  ]
}

function inQuery(name: string, description: string, schema: JsonSchema): Parameter {
  return { name, in: 'query', required: false, description, schema }
}

function namesOf(references: Reference[]): string[] {
  return [...new Set(references.map(({ name }) => name))]
}

/** Only its code knows a handler's `perPage`. */
function pageParameters(perPage: number | undefined): Parameter[] {
  const upTo = (maximum: number): JsonSchema => ({ type: 'integer', minimum: 1, maximum })
  return [
    inQuery('page', 'The number of the page', { ...upTo(LAST_PAGE), default: 1 }),
    inQuery('per_page', 'The rows on a page', { ...upTo(MOST_PER_PAGE), default: perPage }),
  ]
}

function searchParameter(columns: string[]): Parameter[] {
  if (columns.length === 0) return []
  const description = `A piece of ${columns.map((name) => `\`${name}\``).join(' or ')}, in any letter case`
  return [inQuery('q', description, { type: 'string', maxLength: LONGEST_SEARCH })]
}

/** Any of the words, joined by commas. */
function choiceOf(name: string, description: string, words: string[]): Parameter[] {
  if (words.length === 0) return []
  const schema = { type: 'array', items: { type: 'string', enum: words } }
  return [{ ...inQuery(name, description, schema), style: 'form', explode: false }]
}

/** Each has a name of its own, since OpenAPI's `deepObject` says nothing of objects inside objects. */
function filterParameters(name: string, column: Column | undefined): Parameter[] {
  const ofColumn = column ? schemaOfOperand(column) : ANY_OPERAND
  const operand =
    column?.kind === 'datetime' ? { anyOf: [ofColumn, { type: 'string', format: 'date' }] } : ofColumn
  const filter = (suffix: string, meaning: string, schema: JsonSchema): Parameter =>
    inQuery(`filter[${name}]${suffix}`, `\`${name}\` ${meaning}`, schema)
  return [
    filter('', 'is this', operand),
    filter('[in][]', 'is one of these', { type: 'array', items: operand, maxItems: MOST_CHOICES }),
    ...Object.entries(COMPARISONS).map(([operator, meaning]) => filter(`[${operator}]`, meaning, operand)),
    filter('[null]', 'is null, or is not', { type: 'boolean' }),
  ]
}
