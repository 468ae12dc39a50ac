import { Report } from '../diagnostics/report.js'
import { isMapping } from '../manifest/located.js'
import { defaultOf, fieldTree, ruleOf, type Field } from '../plan/fields.js'
import type { PlannedRequest } from '../plan/plan.js'
import type { RulePart } from '../plan/requests.js'
import type { FieldType } from '../plan/rules.js'
import { schemaOfRule, type JsonSchema } from '../validation/rule-schema.js'

export interface View {
  /** What a client sends, or what a handler finds in `valid`. */
  side: 'sent' | 'valid'
  /** The `$ref` of a named request's body. */
  referenceTo: (request: string) => string
}

/** How OpenAPI writes a file. */
const FILE = { type: 'string', format: 'binary' }
const TYPES: Partial<Record<FieldType, JsonSchema>> = { scalar: { type: ['string', 'number'] }, file: FILE }

/** One part of a request as JSON Schema. Rules that need a database, code or a placeholder are left out. */
export function schemaOfPart(
  request: PlannedRequest,
  part: RulePart,
  view: View,
): JsonSchema | boolean | undefined {
  const fields = request[part]
  if (fields)
    return { properties: {}, ...schemaOfField(fieldTree(fields, request.source, new Report()), view) }
  return part === 'headers' ? undefined : request[`${part}Schema`]?.schema
}

export function hasFile(schema: unknown): boolean {
  if (Array.isArray(schema)) return schema.some(hasFile)
  return isMapping(schema) && (schema.format === FILE.format || Object.values(schema).some(hasFile))
}

function schemaOfField(field: Field, view: View): JsonSchema {
  const { type, rules, items } = field
  const nested = ruleOf(field, 'nested')?.args[0]
  const schema: JsonSchema = nested
    ? { $ref: view.referenceTo(nested) }
    : { ...(TYPES[type] ?? { type }), ...membersOf(field, view) }
  if (items) schema[type === 'array' ? 'items' : 'additionalProperties'] = schemaOfField(items, view)
  else if (type === 'array') schema.items = {}

  for (const piece of rules.map((rule) => schemaOfRule(rule, type) ?? {})) {
    if (Object.keys(piece).some((keyword) => keyword in schema))
      schema.allOf = [...((schema.allOf as unknown[]) ?? []), piece]
    else Object.assign(schema, piece)
  }
  if (ruleOf(field, 'required') && (type === 'string' || type === 'array'))
    schema[type === 'array' ? 'minItems' : 'minLength'] ??= 1
  const fallback = ruleOf(field, 'default')
  if (fallback) schema.default = defaultOf(fallback.args[0]!, type)
  return ruleOf(field, 'nullable') && !ruleOf(field, 'required') ? orNull(schema) : schema
}

function membersOf({ children }: Field, view: View): JsonSchema {
  if (children.size === 0) return {}
  const members = [...children].flatMap(([name, child]): [string, Field][] => {
    const hasConfirmation =
      view.side === 'sent' && ruleOf(child, 'confirmed') && !children.has(`${name}_confirmation`)
    return hasConfirmation
      ? [
          [name, child],
          [`${name}_confirmation`, child],
        ]
      : [[name, child]]
  })
  const required = members.filter(([, child]) => isPresent(child, view)).map(([name]) => name)
  const properties = Object.fromEntries(members.map(([name, child]) => [name, schemaOfField(child, view)]))
  return required.length > 0 ? { properties, required } : { properties }
}

function isPresent(field: Field, view: View): boolean {
  if (ruleOf(field, 'default')) return view.side === 'valid'
  if (field.rules.length === 0) return [...field.children.values()].some((child) => isPresent(child, view))
  return !ruleOf(field, 'sometimes') && !!(ruleOf(field, 'required') ?? ruleOf(field, 'accepted'))
}

function orNull(schema: JsonSchema): JsonSchema {
  const isPlain = !['$ref', 'enum', 'const', 'allOf'].some((keyword) => keyword in schema)
  return isPlain ? { ...schema, type: [schema.type, 'null'].flat() } : { anyOf: [schema, { type: 'null' }] }
}
