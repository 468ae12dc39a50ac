import type { Knex } from 'knex'
import { USUAL_PER_PAGE } from '../../schemas/routes.js'
import { conditionsOf } from '../database/client.js'
import { tableOfQuery } from '../database/model-query.js'
import { qualifierOf, tablesOf } from '../database/query-tables.js'
import type { Context } from '../http/context.js'
import type { Page, PageOptions } from '../http/page-types.js'
import { pageOf, readPaging } from './paging.js'
import { QueryString } from './query-string.js'

/** `ctx.paginate`. The query itself stays as it is. */
export async function paginate(
  ctx: Context,
  given: Knex.QueryBuilder,
  { perPage = USUAL_PER_PAGE }: PageOptions = {},
): Promise<Page<unknown>> {
  if (typeof given?.clone !== 'function') {
    throw new TypeError('`paginate` takes a query that has not been awaited, such as `models.post.query()`')
  }
  if (!Number.isSafeInteger(perPage) || perPage < 1) {
    throw new RangeError('`perPage` must be a whole number from 1')
  }
  const asked = new QueryString(ctx)
  const paging = readPaging(asked, perPage)
  asked.conclude()

  const query = given.clone().clear('limit').clear('offset')
  const total = await countOf(query.clone().clearOrder())
  const rows = (await withTiesSettled(query).limit(paging.limit).offset(paging.offset)) as unknown[]
  return pageOf(ctx, rows, total, paging)
}

/** Whether a row of its result may stand for several of its tables' rows. */
function isGrouped(query: Knex.QueryBuilder): boolean {
  return conditionsOf(query).some((part) => {
    const isAggregate = part.type === 'aggregate' || part.type === 'aggregateRaw'
    return (
      ['group', 'having', 'union'].includes(part.grouping) ||
      'distinct' in part ||
      'distinctOn' in part ||
      isAggregate
    )
  })
}

async function countOf(query: Knex.QueryBuilder): Promise<number> {
  // What is selected may decide which rows there are, as when SQLite's `where` names an alias. But MySQL refuses a
  // subquery that repeats a column's name, so there it has one only where it must.
  const counting: Knex.QueryBuilder =
    query.client.dialect !== 'mysql' || isGrouped(query)
      ? query.client.queryBuilder().from(query.as('counted'))
      : query.clearSelect()
  const [row] = (await counting.count({ waybill_total: '*' })) as [{ waybill_total: unknown }]
  return Number(row.waybill_total)
}

/** Orders by the key last. Where rows tie, a database may put one row on two pages. */
function withTiesSettled(query: Knex.QueryBuilder): Knex.QueryBuilder {
  const table = tableOfQuery(query)
  const qualifier = table && qualifierOf(table.name, tablesOf(query))
  return qualifier === undefined || isGrouped(query) ? query : query.orderBy(`${qualifier}.${table!.key}`)
}
