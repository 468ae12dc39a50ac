import type { Knex } from 'knex'
import type { Row } from '../dialect.js'
import { decodeRow } from '../rows.js'
import type { Table } from '../table.js'

type Query = () => Knex.QueryBuilder

/** Inserts a row and gives it as stored. MySQL has no `returning`, so the row is read back by its key. */
export async function insertRow(table: Table, values: Row, query: Query): Promise<Row> {
  const key = columnToFindBy(table)
  const rowAt = async (value: unknown): Promise<Row> =>
    (await query()
      .where({ ...restOfPrimaryKey(table, values), [key]: value })
      .first()) as Row
  const given = Buffer.isBuffer(values[key]) ? values[key] : table.keyOf(key)(values[key])
  const { counted, generator } = table.columns.get(key)!
  if (given !== undefined || counted) {
    const [insertId] = (await query().insert(values)) as unknown[]
    // A key of 0 is counted up like none at all.
    return rowAt(counted && !given ? insertId : given)
  }

  const { client } = query()
  if (await isMariaDb(client)) return insertReturning(table, query().insert(values))
  // The key is made first, by its own default or by the SQL that stands for it, and inserted like any value.
  const expression = values[key] ?? (generator && client.raw(generator.replaceAll('?', '\\?')))
  if (!expression) {
    throw new Error(
      `MySQL cannot tell which \`${key}\` a new row of \`${table.name}\` gets: pass one to \`create\`, or give the column a default such as \`(uuid())\``,
    )
  }
  const made = await selectOne(client, expression)
  await query().insert({ ...values, [key]: made })
  return rowAt(made)
}

/** Older rows may have the same key, unless that is unique. */
function columnToFindBy({ columns, key }: Table): string {
  const counter = [...columns.values()].find(({ counted }) => counted)
  return counter && !columns.get(key)!.isUnique ? counter.name : key
}

/** Tells a row from others where the model's key alone does not. */
export function restOfPrimaryKey({ columns, key }: Table, values: Row): Row {
  if (columns.get(key)!.isUnique) return {}
  return Object.fromEntries(
    Object.entries(values).filter(([name, value]) => columns.get(name)?.isPrimary && value !== undefined),
  )
}

async function selectOne(client: Knex.Client, expression: unknown): Promise<unknown> {
  const options = { supportBigNumbers: true }
  const [[row]] = (await client.raw('select (?) as value', [expression]).options(options)) as [[Row]]
  return row.value
}

async function isMariaDb(client: Knex.Client): Promise<boolean> {
  return String(await selectOne(client, client.raw('version()'))).includes('MariaDB')
}

/** knex leaves `returning` out for this driver. */
async function insertReturning(table: Table, insert: Knex.QueryBuilder): Promise<Row> {
  const { sql, bindings } = insert.toSQL()
  const statement = insert.client.raw(`${sql} returning *`, bindings)
  const [[row]] = (await statement.options(table.database.dialect.exactOptions)) as [[Row]]
  await table.learn(row)
  return decodeRow(table, row)
}
