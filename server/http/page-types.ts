import type { Knex } from 'knex'

/** One page of a list. Its links are relative, and keep the rest of the query string. */
export interface Page<Item> {
  data: Item[]
  links: { first: string; last: string; prev: string | null; next: string | null }
  meta: {
    current_page: number
    /** The position of the first row, from 1. Null on an empty page, as `to` is. */
    from: number | null
    last_page: number
    path: string
    per_page: number
    to: number | null
    total: number
  }
}

export interface PageOptions {
  /** The rows on a page, unless the request's `per_page` asks otherwise. */
  perPage?: number
}

type ItemOf<Result> = Result extends readonly (infer Item)[] ? Item : unknown

export type Paginate = <Query extends Pick<Knex.QueryBuilder, 'toSQL'>>(
  query: Query,
  options?: PageOptions,
) => Promise<Page<ItemOf<Awaited<Query>>>>
