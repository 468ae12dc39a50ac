// What `store` and `update` write.

import { hashPassword } from '../../accounts/passwords.js'
import type { Column } from '../../database/column.js'
import type { Row } from '../../database/dialect.js'
import { unstorable } from '../../database/query-errors.js'
import { isTime } from '../../database/sql.js'
import type { Table } from '../../database/table.js'
import { timeText } from '../../database/values.js'
import type { Context } from '../../http/context.js'
import { exchangeOf } from '../../http/exchange.js'
import { operandOf } from '../../lists/operands.js'
import type { PlannedResource } from '../../planned.js'
import { holdsStructures } from './checks.js'

export interface Served extends PlannedResource {
  /** The column of password hashes, where the rows are the app's users. */
  password: string | undefined
}

/** The databases disagree on what to do with other values for these: one refuses, one rounds, one keeps them. */
const STRICT_KINDS = ['integer', 'date', 'datetime']

/** The declared fields apart from the scope's columns. An update takes only those that were sent, and so no default. */
export async function valuesOf(ctx: Context, { action, fields, password }: Served): Promise<Row> {
  const { selection, sent = {} } = exchangeOf(ctx)
  const { table, scope } = selection!
  const valid = (ctx.valid.body ?? {}) as Row
  const isWritten = (name: string): boolean =>
    Object.hasOwn(valid, name) &&
    !Object.hasOwn(scope, name) &&
    (action === 'store' || Object.hasOwn(sent, name))
  const names = fields.map(({ name }) => name).filter(isWritten)
  const unfit = names.filter((name) => !fits(table, name, valid[name]))
  if (unfit.length > 0) throw unstorable(unfit)

  const values = Object.fromEntries(
    names.map((name) => [name, toWrite(table.columnNamed(name), valid[name], sent[name])]),
  )
  const plain = password === undefined ? undefined : values[password]
  if (plain !== undefined && plain !== null) values[password!] = await hashPassword(String(plain))
  return values
}

/** Spells a valid value so that every database keeps the same. `sent` is what the client gave for it. */
function toWrite(column: Column, value: unknown, sent: unknown): unknown {
  if (column.kind === 'decimal' && typeof sent === 'string') {
    // A rule has made a double of the text, which holds fewer digits than a decimal column may.
    return Number(sent) === value && sent.trim() !== '' ? sent.trim() : value
  }
  if (value === null) return null
  // SQLite would keep text as text, and PostgreSQL would read escapes in it.
  if (column.kind === 'binary') return Buffer.from(String(value))
  return isTime(column) ? timeText(String(value).trim()) : value
}

function fits(table: Table, name: string, value: unknown): boolean {
  const column = table.columnNamed(name)
  if (value === null) return true
  // A schema that gives a member no type lets an object through.
  if (typeof value === 'object') return holdsStructures(column)
  if (isTime(column) || (STRICT_KINDS.includes(column.kind) && typeof value !== 'boolean')) {
    return operandOf(table, name, String(value)).value !== undefined
  }
  // Only PostgreSQL would refuse a NUL.
  return typeof value !== 'string' || !value.includes('\0')
}
