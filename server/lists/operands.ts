import type { Column } from '../database/column.js'
import { isText, isTime } from '../database/sql.js'
import type { Table } from '../database/table.js'
import { timeText } from '../database/values.js'

/** Each continues "The field must be …". The kinds that are left out have no value that a query string can spell. */
const WANTED: Partial<Record<Column['kind'], string>> = {
  string: 'text without a NUL',
  other: 'text without a NUL',
  integer: 'an integer that its column can hold',
  number: 'a number',
  decimal: 'a number',
  boolean: 'true or false',
  uuid: 'a valid UUID',
  date: 'a valid date, written like 2024-01-31',
  datetime: 'a valid date and time, written like 2024-01-31T09:30:00Z',
}

/** Whether a list can filter and sort by it. */
export function isComparable({ kind }: Column): boolean {
  return kind in WANTED
}

/** A filter's text as a value of its column. There is no `value` if the column cannot hold it. */
export function operandOf(table: Table, name: string, sent: string): { value: unknown; wanted: string } {
  const column = table.columnNamed(name)
  if (isTime(column)) return { value: timeText(sent.trim()), wanted: 'a valid time, written like 09:30:00' }
  const { kind } = column
  const text = isText(column) ? sent : sent.trim()
  const wanted = WANTED[kind] ?? 'another value'
  if (kind !== 'date' && kind !== 'datetime') {
    const value = table.parserOf(name).parse(text)
    // MySQL would compare a float with a text's digits, and never find them equal.
    return { value: kind === 'number' && value !== undefined ? Number(value) : value, wanted }
  }
  // The `+` of an offset arrives as a space unless it is encoded.
  const value = table.parserOf(name).parse(text.replace(/(?<=:\d\d(\.\d+)?) (?=\d\d:?\d\d$)/, '+'))
  return { value: startsWithDay(text) && startsWithDay(String(value)) ? value : undefined, wanted }
}

/** Whether it starts with a day that the calendar has, in the years that every database takes. */
function startsWithDay(text: string): boolean {
  const day = text.slice(0, 10)
  return !day.startsWith('0000') && new Date(day).toJSON()?.startsWith(`${day}T`) === true
}
