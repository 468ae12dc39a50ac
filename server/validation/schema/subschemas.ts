import { isMapping } from '../../manifest/located.js'
import type { JsonSchema } from '../../rules/kind.js'

/** Keywords whose value is a schema, or a list of them. */
const HOLDING = [
  ...['allOf', 'anyOf', 'oneOf', 'not', 'if', 'then', 'else'],
  ...['items', 'prefixItems', 'contains', 'unevaluatedItems'],
  ...['additionalProperties', 'propertyNames', 'unevaluatedProperties', 'contentSchema'],
]
/** Keywords whose value maps names to schemas. */
const NAMING = ['properties', 'patternProperties', 'dependentSchemas', 'dependencies', '$defs', 'definitions']

export interface Subschema {
  schema: JsonSchema
  /** Where it stands in the whole, as the fragment of a URL: `#/properties/name`. */
  pointer: string
  parent?: Subschema
}

/** A schema and all inside it, each before its own parts. Values such as a `default` are not schemas. */
export function subschemasOf(root: unknown): Subschema[] {
  const found: Subschema[] = isMapping(root) ? [{ schema: root, pointer: '#' }] : []
  for (const parent of found) {
    for (const [keyword, value] of Object.entries(parent.schema)) {
      if (!HOLDING.includes(keyword) && !NAMING.includes(keyword)) continue
      const isSingle = HOLDING.includes(keyword) && !Array.isArray(value)
      const members = isSingle ? [[undefined, value] as const] : Object.entries(value ?? {})
      for (const [name, schema] of members) {
        const pointer = `${parent.pointer}/${keyword}${name === undefined ? '' : `/${pointerStep(name)}`}`
        if (isMapping(schema)) found.push({ schema, pointer, parent })
      }
    }
  }
  return found
}

function pointerStep(name: string): string {
  return encodeURIComponent(name.toWellFormed().replaceAll('~', '~0').replaceAll('/', '~1'))
}

/** A copy to change in place. Unlike `structuredClone`, it parts what a YAML alias shares. */
export function copyOf<T>(value: T): T {
  if (Array.isArray(value)) return value.map(copyOf) as T
  if (!isMapping(value)) return value
  return Object.fromEntries(Object.entries(value).map(([key, item]) => [key, copyOf(item)])) as T
}

/** Makes a schema also ask for another. */
export function addDemand(schema: JsonSchema, demand: JsonSchema): void {
  schema.allOf = [...[schema.allOf ?? []].flat(), demand]
}
