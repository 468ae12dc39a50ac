// Names the fields to blame for a write that the database refused, where its own error does not.

import type { Column } from '../../database/column.js'
import type { Row } from '../../database/dialect.js'
import { columnsLeftOutBy, unstorable } from '../../database/query-errors.js'
import type { Table } from '../../database/table.js'
import { encoderFor } from '../../database/values.js'
import { answerAs, invalidData, refusalOf } from '../../errors.js'
import type { WrittenField } from '../../planned.js'

/** A field that its rules leave optional is still required if its column has no default. */
export function requiring(fields: WrittenField[]): (error: unknown) => never {
  return (error) => {
    const missing = columnsLeftOutBy(error).filter((column) => fields.some(({ name }) => name === column))
    if (missing.length === 0) throw error
    throw invalidData(
      missing.map((field) => ({
        field,
        rule: 'required',
        message: `The ${field.replaceAll('_', ' ')} field is required.`,
      })),
    )
  }
}

/** PostgreSQL says that a text is too long or a decimal too large, and not for which column. */
export function blamingOversized(table: Table, values: Row): (error: Error) => never {
  return (error) => {
    if (refusalOf(error)?.code === 'validation_failed') {
      const oversized = Object.keys(values).filter((name) =>
        isOversized(table.columnNamed(name), values[name]),
      )
      if (oversized.length > 0) answerAs(error, unstorable(oversized))
    }
    throw error
  }
}

function isOversized(column: Column, value: unknown): boolean {
  const { kind, item, size, scale = 0 } = column
  if (item) return Array.isArray(value) && value.flat(Infinity).some((it) => isOversized(item, it))
  if (size === undefined || value === null) return false
  const text = String(encoderFor(column)?.(value) ?? value)
  if (kind !== 'decimal') return [...text].slice(size).some((character) => character !== ' ')
  const [, wholeDigits = ''] = /^-?0*(\d*)/.exec(text)!
  return wholeDigits.length > size - scale
}
