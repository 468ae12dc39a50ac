import { Report } from '../diagnostics/report.js'
import { isMapping } from '../manifest/located.js'
import type { RulePart } from '../plan/requests.js'
import type { PlannedRequest } from '../planned.js'
import { fieldTree } from '../rules/field-tree.js'
import { ruleOf, type Field, type FieldType } from '../rules/field.js'
import { kindOfRule } from '../rules/index.js'
import type { JsonSchema } from '../rules/kind.js'
import { parseDefault, takesNull } from '../rules/presence.js'
import { predicateOfRule } from '../validation/messages.js'
import { AmbiguousReference, withPlainReferences } from '../validation/schema/references.js'

export interface View {
  /** What a client sends, or what a handler finds in `valid`. */
  side: 'sent' | 'valid'
  /** The `$ref` of a named request's body. */
  referenceTo: (request: string) => string
  /** Narrows a field that may be text or a number, where the database tells which. */
  narrowed?: (field: Field) => JsonSchema | undefined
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
  if (fields) {
    return { properties: {}, ...schemaOfField(fieldTree(fields, request.source, new Report()), view) }
  }
  return part === 'headers' ? undefined : describable(request[`${part}Schema`]?.schema)
}

function describable(schema: JsonSchema | boolean | undefined): JsonSchema | boolean | undefined {
  try {
    return withPlainReferences(schema)
  } catch (error) {
    // Loading the app reports it.
    if (error instanceof AmbiguousReference) return schema
    throw error
  }
}

export function hasFile(schema: unknown): boolean {
  if (Array.isArray(schema)) return schema.some(hasFile)
  return isMapping(schema) && (schema.format === FILE.format || Object.values(schema).some(hasFile))
}

function schemaOfField(field: Field, view: View): JsonSchema {
  const schema = ruleOf(field, 'prohibited') ? schemaOfProhibited(field, view) : schemaOfValue(field, view)
  const description = descriptionOf(field)
  return description ? { ...schema, description } : schema
}

/** What JSON Schema cannot say, a sentence for each rule. */
function descriptionOf({ rules, type }: Field): string {
  const worded = rules.filter((rule) => {
    const { needsWords } = kindOfRule(rule)
    return needsWords === true || needsWords?.(rule.args, type)
  })
  return worded.map((rule) => `It ${predicateOfRule(rule, type)}.`).join(' ')
}

/** A client may send it empty, and a handler gets no more than its default. */
function schemaOfProhibited(field: Field, view: View): JsonSchema {
  if (view.side === 'sent') return { enum: [null, '', []] }
  return ruleOf(field, 'default') ? schemaOfValue(field, view) : { enum: [] }
}

function schemaOfValue(field: Field, view: View): JsonSchema {
  const { type, rules, items } = field
  const nested = ruleOf(field, 'nested')?.args[0]
  const narrowed = type === 'scalar' && !ruleOf(field, 'default') ? view.narrowed?.(field) : undefined
  const schema: JsonSchema = nested
    ? { $ref: view.referenceTo(nested) }
    : { ...(narrowed ?? TYPES[type] ?? { type }), ...membersOf(field, view) }
  if (items) schema[type === 'array' ? 'items' : 'additionalProperties'] = schemaOfField(items, view)
  else if (type === 'array') schema.items = {}
  if (type === 'array' && items && ruleOf(items, 'distinct')) schema.uniqueItems = true

  for (const rule of rules) addKeywords(schema, kindOfRule(rule).schema?.(rule.args, type) ?? {})
  if (ruleOf(field, 'required') && (type === 'string' || type === 'array')) {
    schema[type === 'array' ? 'minItems' : 'minLength'] ??= 1
  }
  const fallback = ruleOf(field, 'default')
  if (fallback) schema.default = parseDefault(fallback.args[0]!, type)
  return takesNull(field) && !ruleOf(field, 'required') && !ruleOf(field, 'filled') ? orNull(schema) : schema
}

/** Keywords that would overwrite some that are there go into `allOf`. */
function addKeywords(schema: JsonSchema, keywords: JsonSchema): void {
  const collides = Object.keys(keywords).some((keyword) => keyword in schema)
  if (collides) schema.allOf = [...((schema.allOf as unknown[]) ?? []), keywords]
  else Object.assign(schema, keywords)
}

function membersOf({ children }: Field, view: View): JsonSchema {
  if (children.size === 0) return {}
  const members: [string, Field][] = []
  for (const [name, child] of children) {
    members.push([name, child])
    const twin = `${name}_confirmation`
    if (view.side === 'sent' && ruleOf(child, 'confirmed') && !children.has(twin)) members.push([twin, child])
  }
  const required = members.filter(([, child]) => isPresent(child, view)).map(([name]) => name)
  const properties = Object.fromEntries(members.map(([name, child]) => [name, schemaOfField(child, view)]))
  return required.length > 0 ? { properties, required } : { properties }
}

function isPresent(field: Field, view: View): boolean {
  if (ruleOf(field, 'default')) return view.side === 'valid'
  if (field.rules.length === 0) return [...field.children.values()].some((child) => isPresent(child, view))
  if (ruleOf(field, 'sometimes')) return false
  if (field.rules.some((rule) => kindOfRule(rule).requires === true)) return true
  return !!ruleOf(field, 'present') && (view.side === 'sent' || !mayBeDropped(field))
}

/** Whether it can be sent, and still be missing from `valid`. */
function mayBeDropped(field: Field): boolean {
  if (ruleOf(field, 'filled')) return false
  return !takesNull(field) || !!ruleOf(field, 'prohibited') || !!ruleOf(field, 'prohibited_if')
}

function orNull(schema: JsonSchema): JsonSchema {
  const isPlain = !['$ref', 'enum', 'const', 'allOf'].some((keyword) => keyword in schema)
  return isPlain ? { ...schema, type: [schema.type, 'null'].flat() } : { anyOf: [schema, { type: 'null' }] }
}
