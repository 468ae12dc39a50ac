import type Sqlite from 'better-sqlite3'
import type { ErrorReader, FailedQuery, Fault } from '../query-errors.js'
import { codeOf } from './connect.js'
import { foreignKeysOf, isSameName } from './foreign-keys.js'

const UNIQUE = ['SQLITE_CONSTRAINT_UNIQUE', 'SQLITE_CONSTRAINT_PRIMARYKEY', 'SQLITE_CONSTRAINT_ROWID']
const UNFIT = ['SQLITE_CONSTRAINT_CHECK', 'SQLITE_CONSTRAINT_DATATYPE', 'SQLITE_MISMATCH']

export const sqliteErrors: ErrorReader<Sqlite.Database> = {
  quotedValue: /(?<=["'])[^]*(?=["'])/,
  quotesNamesOnly: (error) => /^SQLITE_CONSTRAINT_(?!TRIGGER)/.test(codeOf(error)),

  faultOf(error, query): Fault | undefined {
    const code = codeOf(error)
    const subject = error.message.split(' constraint failed: ')[1] ?? ''
    // As in `users.team_id, users.email`.
    const columns = [...subject.matchAll(/(?:^|, )[^.,]+\.([^,]+)/g)].map(([, column]) => column!)
    if (UNIQUE.includes(code)) return { kind: 'unique', columns }
    if (code === 'SQLITE_CONSTRAINT_NOTNULL') return { kind: 'null', columns }
    // `on delete restrict` fails with the code of a trigger.
    if (error.message.endsWith('FOREIGN KEY constraint failed')) {
      return { kind: 'foreign', columns: brokenKey(query) }
    }
    if (!UNFIT.includes(code)) return undefined
    // A check without a name is called after the column that it starts with.
    return { kind: 'value', columns: query.statement.sql.includes(`\`${subject}\``) ? [subject] : [] }
  },
}

/** SQLite does not say which key was broken, so it is known only where the statement can mean just one. */
function brokenKey({ connection, statement: { sql } }: FailedQuery<Sqlite.Database>): string[] {
  const [, verb, table = ''] = /^(insert into|update|delete from) `([^`]+)`/.exec(sql) ?? []
  const candidates = foreignKeysOf(connection).flatMap((key) => {
    if (verb === 'delete from') return isSameName(key.parent, table) ? [key.parentColumns] : []
    const isWritten = isSameName(key.child, table) && key.columns.some((name) => sql.includes(`\`${name}\``))
    return isWritten ? [key.columns] : []
  })
  return new Set(candidates.map(String)).size === 1 ? candidates[0]! : []
}
