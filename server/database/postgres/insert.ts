import type { Knex } from 'knex'
import type { Row } from '../dialect.js'
import { queryOn } from '../model-query.js'
import { decodeRow } from '../rows.js'
import type { Selection } from '../selection.js'

/**
 * Inserts into a table whose rules or triggers may put the row elsewhere, as into a partition, and reads it back by
 * its key. Where the table does not show the row, the values that were given stand for it.
 */
export function insertDiverted(selection: Selection, values: Row, outer?: Knex.Transaction): Promise<Row> {
  const { table } = selection
  const { key, database } = table
  const { generator, generated } = table.columnNamed(key)

  const insert = async (transaction: Knex.Transaction): Promise<Row> => {
    const valueOf = async (expression: string): Promise<unknown> => {
      const result: unknown = await transaction.raw(
        `select (${expression.replaceAll('?', '\\?')})::text as value`,
      )
      return database.dialect.rowsOf(result)[0]!.value
    }
    const rowAt = async (value: unknown): Promise<Row | undefined> =>
      value === undefined
        ? undefined
        : queryOn(selection, transaction)
            .where(key, value as Knex.Value)
            .first()

    const made = values[key] === undefined && generator ? await valueOf(generator) : undefined
    const written = made === undefined || generated ? values : { ...values, [key]: made }
    const statement = queryOn(selection, transaction).insert(written)
    // A table with such a rule refuses `returning`.
    const returned =
      table.divertedBy === 'rule' ? await statement.then(() => []) : await statement.returning('*')
    const row = (returned[0] as Row | undefined) ?? (await rowAt(written[key]))
    // A rule may have drawn another key from the sequence.
    const mayHaveAnother = !row && made !== undefined && generator!.startsWith('nextval(')
    const found = mayHaveAnother ? await rowAt(await valueOf(generator!.replace('nextval', 'currval'))) : row
    return found ?? decodeRow(table, written)
  }
  // A sequence tells its last value only to the same session.
  return outer ? insert(outer) : database.knex.transaction(insert)
}
