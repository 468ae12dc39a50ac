// What `store` and `update` write.

import { hashPassword } from '../../accounts/passwords.js'
import type { Column } from '../../database/column.js'
import type { Row } from '../../database/dialect.js'
import { unstorable } from '../../database/query-errors.js'
import { isText, isTime } from '../../database/sql.js'
import type { Table } from '../../database/table.js'
import { timeText } from '../../database/values.js'
import type { Context } from '../../http/context.js'
import { exchangeOf } from '../../http/exchange.js'
import { operandOf } from '../../lists/operands.js'
import { isMapping } from '../../manifest/located.js'
import type { PlannedResource, WrittenField } from '../../planned.js'
import { carryDigits } from '../../digits.js'
import { holdsStructures } from './checks.js'

export interface Served extends PlannedResource {
  /** The column of password hashes, where the rows are the app's users. */
  password: string | undefined
}

/** The databases disagree on what to do with other values for these: one refuses, one rounds, one keeps them. */
const STRICT_KINDS = ['integer', 'date', 'datetime']

/** What was sent for an object whose members are declared. An update changes those, and keeps the others. */
export class SentMembers {
  constructor(readonly members: Row) {}
}

/** The declared fields apart from the scope's columns. An update takes only those that were sent, and so no default. */
export async function valuesOf(ctx: Context, { action, fields, password }: Served): Promise<Row> {
  const { selection, write } = exchangeOf(ctx)
  const { table, scope } = selection!
  const { sent } = write!
  const valid = (ctx.valid.body ?? {}) as Row
  const isWritten = ({ name }: WrittenField): boolean =>
    Object.hasOwn(valid, name) &&
    !Object.hasOwn(scope, name) &&
    (action === 'store' || Object.hasOwn(sent, name))
  const written = fields.filter(isWritten)
  const unfit = written.map(({ name }) => name).filter((name) => !fits(table, name, valid[name]))
  if (unfit.length > 0) throw unstorable(unfit)

  const values: Row = {}
  for (const { name, isPresent } of written) {
    const column = table.columnNamed(name)
    // `present` alone makes null of a blank text, which such a column has no need of.
    const staysBlank =
      isPresent && valid[name] === null && sent[name] !== null && isText(column) && !column.nullable
    values[name] = staysBlank ? '' : toWrite(column, valid[name])
  }
  carryDigits(valid, values)
  const plain = password === undefined ? undefined : values[password]
  // A form sends its password field blank to leave the password as it is.
  if (plain === '') delete values[password!]
  else if (plain !== undefined && plain !== null) values[password!] = await hashPassword(String(plain))
  return values
}

/** The stored value with the members that were sent, at any depth. */
export function withSentMembers(stored: unknown, value: unknown, sent: unknown): unknown {
  if (!(sent instanceof SentMembers) || !isMapping(value)) return value
  const kept = isMapping(stored) ? stored : {}
  const changes = Object.keys(value)
    .filter((name) => Object.hasOwn(sent.members, name))
    .map((name) => [name, withSentMembers(kept[name], value[name], sent.members[name])])
  return { ...kept, ...Object.fromEntries(changes) }
}

/** Spells a valid value so that every database keeps the same. */
function toWrite(column: Column, value: unknown): unknown {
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
