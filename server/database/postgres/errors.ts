import type Pg from 'pg'
import type { Statement } from '../dialect.js'
import { isWrite, type ErrorReader, type FailedQuery, type Fault } from '../query-errors.js'

const UNIQUE = ['23505', '23P01']
const FOREIGN = ['23503', '23001']
const NOT_NULL = '23502'
const TOO_LONG = '22001'
const HAS_NUL = '22021'
/** Too long, out of range, no such moment, no such value of the type, a failed check, and too large for an index. */
const UNFIT = [TOO_LONG, '22003', '22007', '22008', '22009', '22015', '22P02', '22P05', '23514', '54000']
/** How the codes start that are about connections, constraints, transactions, logins, names and resources. */
const ABOUT_NAMES = ['08', '0A', '23', '25', '28', '2B', '3D', '3F', '40', '42', '5']
/** A broken connection, a refused login, too many clients, and a shutdown. */
const ENDS_SESSION = ['08', '28', '3D', '53300', '57P']
/** Its message quotes the SQL, which may hold a value. */
const SYNTAX_ERROR = '42601'

const CONSTRAINED_COLUMNS = `
  select attname as name from pg_attribute
  where attrelid = to_regclass(format('%I.%I', $1::text, $2::text)) and attnum in (
    select unnest(conkey) from pg_constraint where conrelid = attrelid and conname = $3::text
    union select unnest(indkey) from pg_index where indexrelid = to_regclass(format('%I.%I', $1::text, $3::text)))
  order by attnum`

export function codeOf(error: unknown): string {
  return String((error as Partial<Pg.DatabaseError>).code ?? '')
}

/** Whether the server refused a statement, as opposed to being away or ending the session. */
export function isAnswer(error: unknown): boolean {
  return error instanceof Error && 'severity' in error && !isOfClass(error, ENDS_SESSION)
}

/** An error's class is how its code starts. */
export function isOfClass(error: unknown, classes: string[]): boolean {
  return classes.some((start) => codeOf(error).startsWith(start))
}

export const postgresErrors: ErrorReader<Pg.Client> = {
  quotedValue: /(?<=")[^]*(?=")/,
  quotesNamesOnly: (error) => codeOf(error) !== SYNTAX_ERROR && isOfClass(error, ABOUT_NAMES),

  async faultOf(error, query): Promise<Fault | undefined> {
    const { statement } = query
    const { detail = '', column = '' } = error as Pg.DatabaseError
    const code = codeOf(error)
    if (UNIQUE.includes(code)) return { kind: 'unique', columns: keyIn(detail) }
    if (FOREIGN.includes(code)) return { kind: 'foreign', columns: keyIn(detail) }
    if (code === NOT_NULL) return { kind: 'null', columns: [column] }
    // A NUL can only have come from outside, so it is the client's fault in a query too.
    if (code !== HAS_NUL && !(UNFIT.includes(code) && isWrite(statement))) return undefined
    const unfit = columnBoundTo(unfitParameter(error as Pg.DatabaseError, statement), statement.sql)
    return {
      kind: 'value',
      columns: unfit ? [unfit] : await constrainedColumns(error as Pg.DatabaseError, query),
    }
  },
}

/** The written columns of the check or index that an error names. In a transaction that has failed, nothing can be asked. */
async function constrainedColumns(
  { schema, table, constraint }: Pg.DatabaseError,
  { statement, connection }: FailedQuery<Pg.Client>,
): Promise<string[]> {
  if (!table || !constraint) return []
  const result = await connection
    .query<{ name: string }>(CONSTRAINED_COLUMNS, [schema, table, constraint])
    .catch(() => undefined)
  const names = result?.rows.map(({ name }) => name) ?? []
  return names.filter((name) => statement.sql.includes(`"${name}"`))
}

/** From `Key (team_id, "Name")=(…)`. */
function keyIn(detail: string): string[] {
  return namesIn(/\((.*?)\)=\(/s.exec(detail)?.[1] ?? '')
}

function namesIn(list: string): string[] {
  return list.split(', ').flatMap((name) => name.replace(/^"|"$/g, '') || [])
}

/** PostgreSQL names no column for a value that does not fit, but mostly its parameter, such as `$2`. */
function unfitParameter(error: Pg.DatabaseError, { bindings = [] }: Statement): string | undefined {
  const named = /\$\d+/.exec(error.where?.split('\n').at(-1) ?? '')?.[0]
  if (named || error.code !== TOO_LONG) return named
  const limit = Number(/\((\d+)\)$/.exec(error.message)?.[1])
  const tooLong = bindings.flatMap((it, at) =>
    typeof it === 'string' && it.length > limit ? `$${at + 1}` : [],
  )
  return tooLong.length === 1 ? tooLong[0] : undefined
}

/** Reads the `"a" = $1` and the `("a", "b") values ($1, $2)` that knex writes. */
function columnBoundTo(parameter: string | undefined, sql: string): string | undefined {
  if (!parameter) return undefined
  const assigned = new RegExp(`"([^"]+)" = \\${parameter}\\b`).exec(sql)?.[1]
  if (assigned) return assigned
  const [, columns = '', rows = ''] = /\(([^()]*)\) values (.*)/s.exec(sql) ?? []
  for (const [, row] of rows.matchAll(/\(([^()]*)\)/g)) {
    const position = row!.split(', ').indexOf(parameter)
    if (position !== -1) return namesIn(columns)[position]
  }
  return undefined
}
