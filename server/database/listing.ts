import type { Row } from './dialect.js'
import { decodeRows } from './rows.js'
import type { Selection } from './selection.js'
import { filterSql, orderSql, searchSql, type Filter, type Order } from './sql.js'
import { WORKING_COLUMN } from './table.js'

export interface Listing {
  filters: Filter[]
  search?: { columns: string[]; piece: string }
  orders: Order[]
  limit: number
  offset: number
}

/** Some rows of a selection as JSON data, and how many there are in all. Nothing if the database refuses a filter's value. */
export async function listRows(
  selection: Selection,
  { filters, search, orders, limit, offset }: Listing,
): Promise<{ rows: Row[]; total: number } | undefined> {
  const { table } = selection
  const { database } = table
  const conditions = filters.map((filter) => filterSql(table, filter))
  if (search) conditions.push(searchSql(table, search.columns, search.piece))
  const { text: from, values } = selection.from(conditions)
  // In one statement, the total is of the same moment as the rows.
  const columns = `${database.quote(table.name)}.*, (select count(*) ${from}) as ${WORKING_COLUMN}`
  const raws = await database.list(
    {
      text: `select ${columns} ${from} order by ${orderSql(table, orders)} limit ? offset ?`,
      values: [...values, ...values, limit, offset],
    },
    { mayShare: true },
  )
  if (!raws) return undefined
  const isPastTheEnd = raws.length === 0 && offset > 0
  const counted = isPastTheEnd
    ? await database.list({ text: `select count(*) as ${WORKING_COLUMN} ${from}`, values })
    : raws
  return { rows: await decodeRows(table, raws, 'json'), total: Number(counted?.[0]?.[WORKING_COLUMN] ?? 0) }
}
