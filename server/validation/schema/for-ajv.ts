import { hasBigInt } from '../../json.js'
import { isMapping } from '../../manifest/located.js'
import { canonicalText } from '../../rules/exact.js'
import type { JsonSchema } from '../../rules/kind.js'
import { EXACT_ENUM, OWN_RECORD } from './keywords.js'
import { referenced } from './shape.js'
import { addDemand, copyOf, subschemasOf } from './subschemas.js'

const CONDITIONAL = ['anyOf', 'oneOf', 'if', 'then', 'else']
const COUNTING_ITEMS = ['items', 'prefixItems', 'contains', 'unevaluatedItems']

/** A copy that means the same, written in the ways that ajv reads rightly. It has only plain references. */
export function writtenForAjv<T>(plain: T): T {
  const root = copyOf(plain)
  const parts = subschemasOf(root).map(({ schema }) => schema)
  const tracksProperties = parts.some((schema) => 'unevaluatedProperties' in schema)
  const references = parts.map(({ $ref }) => String($ref))
  // What a reference leads into must stay where it is.
  const canMove = (keyword: string): boolean => !references.some((it) => it.includes(`/${keyword}/`))
  for (const schema of parts) refuseUncertainItems(schema, root)
  for (const schema of parts) {
    // Whatever draft it names, it is read as 2020-12.
    delete schema.$schema
    removeBigInts(schema)
    if (tracksProperties && canMove('if')) separateCondition(schema)
    if (tracksProperties || 'patternProperties' in schema) schema[OWN_RECORD] = true
    if (canMove('patternProperties')) separatePatterns(schema)
  }
  return root
}

/** ajv can count the evaluated items only where their number does not depend on the value. */
function refuseUncertainItems(schema: JsonSchema, root: unknown): void {
  if (!('unevaluatedItems' in schema) || schema.unevaluatedItems === true) return
  const certain = appliedInPlace([schema], root, ['allOf'])
  const branches = certain.flatMap((part) => CONDITIONAL.flatMap((keyword) => part[keyword]))
  const uncertain = appliedInPlace(branches, root, ['allOf', ...CONDITIONAL])
  const countsItems = (part: JsonSchema): boolean => COUNTING_ITEMS.some((keyword) => keyword in part)
  if (uncertain.some(countsItems) || certain.some((part) => 'contains' in part)) {
    throw new Error(
      '`unevaluatedItems` is not supported beside `contains`, or with items described in a branch; use `items`',
    )
  }
}

/** The schemas, and those that they apply to the same value by a reference or by these keywords. */
function appliedInPlace(schemas: unknown[], root: unknown, keywords: string[]): JsonSchema[] {
  const found = new Set(schemas.filter(isMapping))
  for (const schema of found) {
    const parts = [referenced(schema.$ref, root), ...keywords.flatMap((keyword) => schema[keyword])]
    for (const part of parts.filter(isMapping)) found.add(part)
  }
  return [...found]
}

/** A bound past 2^53 may be rounded, since a value that a double would round is of no numeric type. */
function removeBigInts(schema: JsonSchema): void {
  for (const [keyword, value] of Object.entries(schema)) {
    if (typeof value === 'bigint' && /^(min|max|exclusive|multipleOf)/.test(keyword)) {
      schema[keyword] = Number(value)
    }
    if (!['enum', 'const', 'default'].includes(keyword) || !hasBigInt(value)) continue
    if (keyword === 'default') throw new Error('a `default` cannot be an integer past 2^53; write it as text')
    const choices = keyword === 'enum' ? [value].flat() : [value]
    addDemand(schema, { [EXACT_ENUM]: choices.map(canonicalText) })
    delete schema[keyword]
  }
}

/**
 * What an `if` has looked at counts as evaluated only when it passes. ajv counts it also when it fails, and
 * never without a `then` or an `else`. So the counting is left to an `anyOf`, and a double `not` keeps the `if` out of it.
 */
function separateCondition(schema: JsonSchema): void {
  if (!('if' in schema)) return
  addDemand(schema, { anyOf: [schema.if, true], [OWN_RECORD]: true })
  schema.if = { not: { not: schema.if } }
}

/** ajv fails to note a matching member once a branch has evaluated all, unless the patterns keep a record of their own. */
function separatePatterns(schema: JsonSchema): void {
  if (!('patternProperties' in schema) || 'additionalProperties' in schema) return
  addDemand(schema, { patternProperties: schema.patternProperties })
  delete schema.patternProperties
}
