import { isMapping } from '../manifest/located.js'

/**
 * The JSON Schema of a fixed value's shape. It holds none of the values: they may be placeholders, and the route
 * may be guarded where its description is not.
 */
export function schemaOfShape(value: unknown): object {
  if (value === null) return { type: 'null' }
  if (Array.isArray(value)) return { type: 'array', items: anyOf(value.map(schemaOfShape)) }
  if (isMapping(value)) {
    const members = Object.entries(value).map(([name, member]) => [name, schemaOfShape(member)])
    return { type: 'object', properties: Object.fromEntries(members), required: Object.keys(value) }
  }
  return { type: typeof value === 'bigint' || Number.isInteger(value) ? 'integer' : typeof value }
}

function anyOf(schemas: object[]): object {
  const distinct = [...new Map(schemas.map((schema) => [JSON.stringify(schema), schema])).values()]
  return distinct.length > 1 ? { anyOf: distinct } : (distinct[0] ?? {})
}
