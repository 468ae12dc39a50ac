// A model's rows as JSON Schema: as they are on the wire, and alike on every database.

import type { Column } from '../database/column.js'
import type { Table } from '../database/table.js'
import type { JsonSchema } from '../rules/kind.js'

const VALUE_SCHEMAS: Record<Exclude<Column['kind'], 'list'>, JsonSchema> = {
  string: { type: 'string' },
  uuid: { type: 'string', format: 'uuid' },
  // No width: SQLite has only one.
  integer: { type: 'integer' },
  number: { type: 'number' },
  decimal: { type: 'string', format: 'decimal' },
  boolean: { type: 'boolean' },
  date: { type: 'string', format: 'date' },
  datetime: { type: 'string', format: 'date-time' },
  // What JSON makes of a Buffer.
  binary: objectOf({
    type: { type: 'string', const: 'Buffer' },
    data: { type: 'array', items: { type: 'integer' } },
  }),
  json: {},
  other: {},
}

/** An object that has all of these members. */
export function objectOf(properties: Record<string, JsonSchema>): JsonSchema {
  return { type: 'object', properties, required: Object.keys(properties) }
}

export function orNull(schema: JsonSchema): JsonSchema {
  if (schema.$ref) return { anyOf: [schema, { type: 'null' }] }
  return schema.type ? { ...schema, type: [schema.type, 'null'] } : schema
}

/** Without its table, a row is any object. */
export function schemaOfRow(table: Table | undefined): JsonSchema {
  if (!table) return { type: 'object', additionalProperties: true }
  const shown = [...table.columns.values()].filter(({ name }) => !table.isHidden(name))
  const members = shown.map((column): [string, JsonSchema] => {
    // SQLite calls a key nullable unless it was told otherwise.
    const takesNull = column.nullable && column.name !== table.key
    return [column.name, takesNull ? orNull(schemaOfValue(column)) : schemaOfValue(column)]
  })
  return objectOf(Object.fromEntries(members))
}

export function hiddenColumnsOf(table: Table | undefined): string[] {
  return table ? [...table.columns.keys()].filter((name) => table.isHidden(name)) : []
}

/** What stands for a column's value in a URL. */
export function schemaOfOperand(column: Column): JsonSchema {
  if (column.kind === 'decimal') return { type: ['number', 'string'] }
  const schema = schemaOfValue(column)
  const isScalar = schema.type !== undefined && schema.type !== 'object' && schema.type !== 'array'
  return isScalar ? schema : { type: 'string' }
}

function schemaOfValue({ kind, item }: Column): JsonSchema {
  // PostgreSQL cannot keep null out of a list.
  return kind === 'list' ? { type: 'array', items: orNull(schemaOfValue(item!)) } : VALUE_SCHEMAS[kind]
}
