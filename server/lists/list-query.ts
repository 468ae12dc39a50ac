// Reads the filters, search, order and includes of a list from its query string.

import type { Listing } from '../database/listing.js'
import { isDay, ORDERINGS, type Filter, type Order } from '../database/sql.js'
import type { Table } from '../database/table.js'
import { isMapping } from '../manifest/located.js'
import { parseBoolean } from '../manifest/units.js'
import { operandOf } from './operands.js'
import type { QueryString } from './query-string.js'

const OPERATORS = ['in', 'ne', ...Object.keys(ORDERINGS), 'null']
export const MOST_CHOICES = 100
export const LONGEST_SEARCH = 200

/** The names that a list's query string may use. */
export type Offer = Record<'filter' | 'search' | 'sort' | 'include', string[]>

/** What is wrong is left out, and noted in `query`. */
export function readListing(
  query: QueryString,
  table: Table,
  offer: Offer,
): Omit<Listing, 'limit' | 'offset'> {
  return {
    filters: readFilters(query, table, offer.filter),
    search: readSearch(query, offer.search),
    orders: readOrders(query, offer.sort),
  }
}

export function readIncludes(query: QueryString, offered: string[]): string[] {
  const names = query.words('include')
  if (names.some((name) => !offered.includes(name))) refuse(query, 'include', offered)
  return names
}

function refuse(query: QueryString, field: string, offered: string[]): undefined {
  return query.fail(
    field,
    'in',
    offered.length > 0 ? `takes only: ${offered.join(', ')}` : 'is not offered here',
  )
}

function readOrders(query: QueryString, offered: string[]): Order[] {
  const orders = query
    .words('sort')
    .map((word) => ({ column: word.replace(/^-/, ''), isDescending: word[0] === '-' }))
  if (orders.some(({ column }) => !offered.includes(column))) refuse(query, 'sort', offered)
  return orders
}

function readSearch(query: QueryString, columns: string[]): Listing['search'] {
  const piece = query.text('q')
  if (piece === undefined) return undefined
  if (columns.length === 0) return refuse(query, 'q', [])
  if (piece.includes('\0')) return query.fail('q', 'string', 'must not contain a NUL')
  if ([...piece].length > LONGEST_SEARCH) {
    return query.fail('q', 'max', `must be at most ${LONGEST_SEARCH} characters`)
  }
  return { columns, piece }
}

function readFilters(query: QueryString, table: Table, offered: string[]): Filter[] {
  const { filter: sent = '' } = query.values
  if (!isMapping(sent)) {
    if (sent !== '') query.fail('filter', 'object', 'must name a column, as in filter[status]=open')
    return []
  }
  return Object.entries(sent).flatMap(([column, condition]) => {
    const field = `filter.${column}`
    if (!offered.includes(column)) {
      const choices = offered.length > 0 ? `; these can be filtered by: ${offered.join(', ')}` : ''
      query.fail(field, 'in', `is not offered${choices}`)
      return []
    }
    const place = { query, table, column, field }
    if (!isMapping(condition)) return readChoices(place, [condition]) ?? []
    return Object.entries(condition).flatMap(
      ([operator, operand]) =>
        readCondition({ ...place, field: `${field}.${operator}` }, operator, operand) ?? [],
    )
  })
}

/** One condition on a column. `field` is what an error calls it. */
interface Place {
  query: QueryString
  table: Table
  column: string
  field: string
}

function readCondition(place: Place, operator: string, sent: unknown): Filter | undefined {
  const { query, column, field } = place
  if (!OPERATORS.includes(operator)) return query.fail(field, 'in', `is none of: ${OPERATORS.join(', ')}`)
  if (operator === 'in') return readChoices(place, Array.isArray(sent) ? sent : [sent])
  if (operator === 'null') return readNullTest(place, sent)
  const value = readOperand(place, sent)
  if (value === undefined) return undefined
  return { column, operator: operator as 'ne' | keyof typeof ORDERINGS, value }
}

function readNullTest({ query, column, field }: Place, sent: unknown): Filter | undefined {
  const text = query.text(field, sent)
  if (text === undefined) return undefined
  const isNull = parseBoolean(text)
  if (isNull === undefined) return query.fail(field, 'boolean', 'must be true or false')
  return { column, operator: 'null', isNull }
}

function readChoices(place: Place, sent: unknown[]): Filter | undefined {
  const { query, column, field } = place
  if (sent.length > MOST_CHOICES) return query.fail(field, 'max', `must have at most ${MOST_CHOICES} items`)
  const values = sent.map((item) => readOperand(place, item)).filter((value) => value !== undefined)
  return values.length > 0 ? { column, operator: 'in', values } : undefined
}

function readOperand({ query, table, column, field }: Place, sent: unknown): unknown {
  const text = query.text(field, sent)
  if (text === undefined) return undefined
  const { value, wanted } = operandOf(table, column, text)
  if (value === undefined) return query.fail(field, 'column', `must be ${wanted}`)
  // A day that is compared with moments must not become its midnight.
  return table.columnNamed(column).kind === 'datetime' && isDay(text.trim()) ? text.trim() : value
}
