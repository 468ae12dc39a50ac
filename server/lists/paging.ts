// Lists: what their query string asks for, and the page that answers it.

import { unescape } from 'node:querystring'
import { MOST_PER_PAGE } from '../../schemas/routes.js'
import type { Context } from '../http/context.js'
import type { Page } from '../http/page-types.js'
import { ownUrl } from '../http/addresses.js'
import type { QueryString } from './query-string.js'

/** The highest page that may be asked for, which keeps an offset within what every database takes. */
export const LAST_PAGE = 10_000_000

export interface Paging {
  page: number
  limit: number
  offset: number
}

export function readPaging(query: QueryString, perPage: number): Paging {
  const page = readCount(query, 'page', LAST_PAGE) ?? 1
  const limit = readCount(query, 'per_page', MOST_PER_PAGE) ?? perPage
  return { page, limit, offset: (page - 1) * limit }
}

function readCount(query: QueryString, field: string, most: number): number | undefined {
  const text = query.text(field)
  if (text === undefined) return undefined
  if (!/^\s*[+-]?\d+\s*$/.test(text)) return query.fail(field, 'integer', 'must be an integer')
  const count = Number(text)
  return count >= 1 && count <= most ? count : query.fail(field, 'between', `must be between 1 and ${most}`)
}

/** The path and the query string as the client sent them, before any middleware rewrote them. */
export function askedUrl(ctx: Context): { path: string; query: string } {
  const [, path = '/', query = ''] = /^([^?#]*)\??([^#]*)/.exec(ownUrl(ctx)) ?? []
  return { path, query }
}

export function pageOf<Item>(
  ctx: Context,
  data: Item[],
  total: number,
  { page, limit, offset }: Paging,
): Page<Item> {
  const { path, query } = askedUrl(ctx)
  const kept = query.split('&').filter((pair) => pair !== '' && !isPage(pair))
  const start = `${path}?${[...kept, 'page='].join('&')}`
  const lastPage = Math.max(1, Math.ceil(total / limit))
  const isEmpty = data.length === 0
  return {
    data,
    links: {
      first: `${start}1`,
      last: start + lastPage,
      prev: page > 1 ? start + (page - 1) : null,
      next: page < lastPage ? start + (page + 1) : null,
    },
    meta: {
      current_page: page,
      from: isEmpty ? null : offset + 1,
      last_page: lastPage,
      path,
      per_page: limit,
      to: isEmpty ? null : offset + data.length,
      total,
    },
  }
}

function isPage(pair: string): boolean {
  const [name = ''] = pair.split('=', 1)
  return (name.includes('%') ? unescape(name) : name) === 'page'
}
