import type { Connection, QueryError } from 'mysql2'
import type { Row } from '../dialect.js'
import { isWrite, type ErrorReader, type FailedQuery, type Fault } from '../query-errors.js'

const DUPLICATE = [1062, 1586]
const PARENT_IN_USE = [1217, 1451]
const PARENT_MISSING = [1216, 1452]
const NOT_NULL = 1048
const NO_DEFAULT = 1364
/** Out of range, truncated, no such moment, no such value, too long, bad JSON, and a failed check. */
const UNFIT = [1264, 1265, 1292, 1366, 1367, 1406, 3140, 3819, 4025]
/** Logins, names that are unknown or taken, constraints, and columns that a value does not fit. */
const ABOUT_NAMES = [
  ...[1044, 1045, 1049, 1142, 1143],
  ...[1005, 1050, 1051, 1052, 1054, 1060, 1061, 1072, 1091, 1146, 1305, 1553, 1824, 1828, 3730, 3780],
  ...[NOT_NULL, NO_DEFAULT, 3819, 4025, ...PARENT_IN_USE, ...PARENT_MISSING],
  ...[1264, 1265, 1406],
]

const INDEX_COLUMNS = `
  select column_name as name from information_schema.statistics
  where table_schema = coalesce(?, database()) and table_name = ? and index_name = ? order by seq_in_index`

export function numberOf(error: unknown): number {
  return (error as Partial<QueryError>).errno ?? 0
}

export const mysqlErrors: ErrorReader<Connection> = {
  // Up to the names that end the message. Without them, it may have been cut off inside the value.
  quotedValue: /(?<=')([^]*(?=' for (key|column|function) )|[^]*(?='( at line \d+)?$)|[^]*)/,
  quotesNamesOnly: (error) => ABOUT_NAMES.includes(numberOf(error)),

  async faultOf(error, query): Promise<Fault | undefined> {
    const { sqlMessage: reason = '' } = error as { sqlMessage?: string }
    const number = numberOf(error)
    const namedAfter = (pattern: RegExp): string[] => pattern.exec(reason)?.[1]?.split(/`, `/) ?? []
    if (DUPLICATE.includes(number)) return { kind: 'unique', columns: await indexColumns(reason, query) }
    if (PARENT_MISSING.includes(number)) {
      return { kind: 'foreign', columns: namedAfter(/FOREIGN KEY \(`(.*?)`\)/) }
    }
    if (PARENT_IN_USE.includes(number)) {
      return { kind: 'foreign', columns: namedAfter(/REFERENCES .*? \(`(.*?)`\)/) }
    }
    if (number === NOT_NULL || number === NO_DEFAULT) return { kind: 'null', columns: namedAfter(/'(.*?)'/) }
    if (!UNFIT.includes(number) || !isWrite(query.statement)) return undefined
    return { kind: 'value', columns: namedAfter(/['`]([^'`]+)['`] at row \d+$/) }
  },
}

/** The message names only the index, which MySQL writes after its table and MariaDB alone. */
async function indexColumns(
  reason: string,
  { statement, connection }: FailedQuery<Connection>,
): Promise<string[]> {
  const index = /'(?:[^'.]*\.)?([^']*)'$/.exec(reason)?.[1]
  const [, schema = null, table] =
    /\b(?:into|update) (?:`?([\w$]+)`?\.)?`?([^`\s(]+)/i.exec(statement.sql) ?? []
  const rows = await new Promise<unknown>((resolve) =>
    connection.query(INDEX_COLUMNS, [schema, table, index], (error, found) => resolve(error ? [] : found)),
  )
  return (rows as Row[]).map(({ name }) => String(name))
}
