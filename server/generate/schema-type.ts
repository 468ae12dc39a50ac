import { stringify } from '../json.js'
import { isMapping } from '../manifest/located.js'
import type { JsonSchema } from '../rules/kind.js'
import { referenced } from '../validation/schema/shape.js'

export interface TypeStyle {
  /** The type of an upload. */
  file: string
  /** A member with a default is always there, as it is once validated. */
  defaultsApply: boolean
  /** A member's description becomes a comment. That is how rules show which no type can say. */
  hasNotes?: boolean
  /** The value is yet to be written as JSON, so a Date or a bigint will do where JSON makes the right thing of it. */
  becomesJson?: boolean
}

/** Marks a `$ref` that is the name of a generated type. */
export const TYPE_REFERENCE = 'type:'

/** Any text as a property name. */
export function propertyName(name: string): string {
  return /^[a-z_$][\w$]*$/i.test(name) ? name : JSON.stringify(name)
}

/** An object type, a member to a line. */
export function objectType(members: string[]): string {
  return members.length === 0
    ? '{}'
    : `{\n${members.map((member) => `  ${member.replaceAll('\n', '\n  ')}\n`).join('')}}`
}

/** The TypeScript type of the values that a JSON Schema allows, as far as a type can say it. */
export function typeOfSchema(root: unknown, style: TypeStyle): string {
  const typeOf = (schema: unknown, open: unknown[]): string => {
    if (!isMapping(schema) || open.includes(schema)) return schema === false ? 'never' : 'unknown'
    const inner = (member: unknown): string => typeOf(member, [...open, schema])
    const { $ref, anyOf = schema.oneOf, allOf } = schema
    const parts = [
      ownType(schema, inner, style),
      typeof $ref === 'string' &&
        ($ref.startsWith(TYPE_REFERENCE) ? $ref.slice(TYPE_REFERENCE.length) : inner(referenced($ref, root))),
      Array.isArray(anyOf) && union(anyOf.map(inner)),
      ...(Array.isArray(allOf) ? allOf.map(inner) : []),
    ].filter((part): part is string => !!part && part !== 'unknown')
    return parts.length > 1 ? parts.map((part) => `(${part})`).join(' & ') : (parts[0] ?? 'unknown')
  }
  return typeOf(root, [])
}

export function union(types: string[]): string {
  return types.includes('unknown') ? 'unknown' : [...new Set(types)].join(' | ') || 'never'
}

function ownType(schema: JsonSchema, inner: (member: unknown) => string, style: TypeStyle): string {
  const choices = 'const' in schema ? [schema.const] : schema.enum
  if (Array.isArray(choices)) return union(choices.map((choice) => stringify(choice)))
  const types = [schema.type ?? (schema.properties ? 'object' : 'unknown')].flat()
  return union(
    types.map((type) => {
      if (style.becomesJson && type === 'string' && schema.format === 'date-time') return 'string | Date'
      if (style.becomesJson && (type === 'integer' || type === 'number')) return 'number | bigint'
      if (type === 'string') return schema.format === 'binary' ? style.file : 'string'
      if (type === 'integer' || type === 'number') return 'number'
      if (type === 'object') return membersType(schema, inner, style)
      if (type !== 'array') return type === 'boolean' || type === 'null' ? type : 'unknown'
      const item = schema.prefixItems ? 'unknown' : inner(schema.items)
      if (style.becomesJson) return `ReadonlyArray<${item}>`
      return /^\w+$/.test(item) ? `${item}[]` : `Array<${item}>`
    }),
  )
}

function membersType(
  { properties, required, additionalProperties }: JsonSchema,
  inner: (member: unknown) => string,
  style: TypeStyle,
): string {
  if (!isMapping(properties)) return `Record<string, ${inner(additionalProperties)}>`
  const members = Object.entries(properties).map(([name, member]) => {
    const isPresent =
      (Array.isArray(required) && required.includes(name)) ||
      (style.defaultsApply && hasUsableDefault(member))
    return `${style.hasNotes ? noteOn(member) : ''}${propertyName(name)}${isPresent ? '' : '?'}: ${inner(member)}`
  })
  return objectType(additionalProperties ? [...members, '[key: string]: unknown'] : members)
}

function noteOn(schema: unknown): string {
  if (!isMapping(schema) || typeof schema.description !== 'string') return ''
  return `/** ${schema.description.replace(/\s+/g, ' ').replaceAll('*/', '*\\/')} */\n`
}

/** `default: null` is not filled in where the type has no room for it. */
function hasUsableDefault(schema: unknown): boolean {
  if (!isMapping(schema) || !('default' in schema)) return false
  return (
    schema.default !== null || schema.nullable === true || [schema.type ?? 'null'].flat().includes('null')
  )
}

export function declaration(name: string, type: string): string {
  const isInterface = /^\{\n.*\n\}$/s.test(type) && !/\n\} [|&]/.test(type)
  return isInterface ? `interface ${name} ${type}` : `type ${name} = ${type}`
}
