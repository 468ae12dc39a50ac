import { pathOf } from '../../diagnostics/schema-problems.js'
import { isMapping } from '../../manifest/located.js'
import { CONVERTERS, isBlank, isRecord } from '../../rules/convert.js'
import type { FieldType } from '../../rules/field.js'
import type { JsonSchema } from '../../rules/kind.js'

/** With any of these, what a member must be is said in more than one place. */
const COMPOSING = ['allOf', 'anyOf', 'oneOf', 'if', 'dependentSchemas', 'patternProperties', '$ref']
/** With any of these, `properties` may not name all the members. */
const OPENING = ['additionalProperties', 'unevaluatedProperties', 'propertyNames', 'dependentRequired']
const LONGEST_REFERENCE_CHAIN = 20

/** What a `$ref` inside the same schema points to. */
export function referenced(reference: unknown, root: unknown): unknown {
  if (typeof reference !== 'string' || !/^#(\/|$)/.test(reference)) return undefined
  const steps = pathOf({ instancePath: decoded(reference) })
  return steps.reduce((schema: unknown, step) => (schema as JsonSchema | undefined)?.[step], root)
}

function decoded(fragment: string): string {
  try {
    return decodeURIComponent(fragment)
  } catch {
    return fragment
  }
}

/** Follows references for as long as a schema says nothing of its own shape. */
function resolved(schema: unknown, root: unknown, hops = 0): JsonSchema {
  if (!isMapping(schema)) return {}
  const isOwnShape = schema.type || schema.properties || hops === LONGEST_REFERENCE_CHAIN
  const target = isOwnShape ? undefined : referenced(schema.$ref, root)
  return target ? resolved(target, root, hops + 1) : schema
}

export function memberSchema({ properties, additionalProperties }: JsonSchema, key: string): unknown {
  return isMapping(properties) && Object.hasOwn(properties, key) ? properties[key] : additionalProperties
}

export function itemSchema({ prefixItems, items }: JsonSchema, index: number): unknown {
  return (prefixItems as unknown[] | undefined)?.[index] ?? items
}

/** The schemas, and all that they refer to or are composed of. */
export function branchesOf(
  schemas: unknown[],
  root: unknown,
  partsOf?: (schema: JsonSchema) => unknown[],
): JsonSchema[] {
  const branches = new Set(schemas.filter(isMapping))
  for (const branch of branches) {
    const { $ref, allOf, anyOf, oneOf } = branch
    for (const part of [referenced($ref, root), allOf, anyOf, oneOf, partsOf?.(branch)].flat()) {
      if (isMapping(part)) branches.add(part)
    }
  }
  return [...branches]
}

/** Those that it names, or else those of the values that it allows. */
function typesOf(schema: JsonSchema): string[] {
  if (schema.type) return [schema.type].flat() as string[]
  const choices = (schema.enum ?? (schema.const === undefined ? [] : [schema.const])) as unknown[]
  return choices.map((choice) => (choice === null ? 'null' : typeof choice))
}

/** Reads the text of a form or query as the types that the schemas declare, by the same rules as fields. */
export function convertText(sent: unknown, schemas: unknown[], root: unknown): unknown {
  const branches = branchesOf(schemas, root)
  const types = branches.flatMap(typesOf)
  if (isBlank(sent) && types.length > 0 && !types.includes('string')) {
    return types.includes('null') ? null : undefined
  }
  const candidates = (types.includes('string') ? ['string', ...types] : types).map((type) =>
    CONVERTERS[type as FieldType]?.(sent, true),
  )
  const value = candidates.find((candidate) => candidate !== undefined) ?? sent

  const convertPart = (part: unknown, schemaIn: (branch: JsonSchema) => unknown): unknown =>
    convertText(part, branches.map(schemaIn), root)
  if (Array.isArray(value)) {
    const items = value.map((item, index) => convertPart(item, (branch) => itemSchema(branch, index)))
    return items.filter((item) => item !== undefined)
  }
  if (!isRecord(value)) return value
  const entries = Object.entries(value).map(([key, member]) => [
    key,
    convertPart(member, (branch) => memberSchema(branch, key)),
  ])
  return Object.fromEntries(entries.filter(([, member]) => member !== undefined))
}

/** Whether `declaredOnly` takes the members that it does not name out of an object. */
export function dropsUndeclared(schema: JsonSchema): boolean {
  return isMapping(schema.properties) && ![...COMPOSING, ...OPENING].some((keyword) => keyword in schema)
}

/** Drops the members that a schema with plain `properties` does not name. */
export function declaredOnly(value: unknown, given: unknown, root: unknown): unknown {
  const schema = resolved(given, root)
  if (Array.isArray(value)) {
    return value.map((item, index) => declaredOnly(item, itemSchema(schema, index), root))
  }
  if (!isRecord(value) || !isMapping(schema.properties)) return value
  if (COMPOSING.some((keyword) => keyword in schema)) return value
  const isOpen = !dropsUndeclared(schema)
  const isDeclared = (key: string): boolean =>
    isOpen ||
    Object.hasOwn(schema.properties as object, key) ||
    !!(schema.required as string[] | undefined)?.includes(key)
  const kept = Object.entries(value).filter(([key]) => isDeclared(key))
  return Object.fromEntries(
    kept.map(([key, member]) => [key, declaredOnly(member, memberSchema(schema, key), root)]),
  )
}
