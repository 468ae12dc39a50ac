import { isMapping } from '../manifest/located.js'
import { parseBoolean } from '../manifest/units.js'
import { isEmpty, isRecord, parseNumber } from './convert.js'
import { ruleOf, type Field, type FieldType, type Rule } from './field.js'
import type { Gate, RuleKind } from './kind.js'

export const required: RuleKind = {
  requires: true,
  message: 'is required',
  implies: ['required_if', 'required_unless', 'required_with', 'required_without', 'present', 'filled'],
}

export const accepted: RuleKind = {
  checks: ['boolean'],
  requires: true,
  schema: () => ({ const: true }),
  message: 'must be accepted',
}

export const present: RuleKind = {
  gate(_args, { field }) {
    const isExcused = ruleOf(field, 'sometimes') ?? ruleOf(field, 'default')
    return (sent) => (sent === undefined && !isExcused ? 'refused' : 'admitted')
  },
  message: 'must be present',
}

export const filled: RuleKind = {
  gate: () => (sent) => (sent !== undefined && holdsNothing(sent) ? 'refused' : 'admitted'),
  // A list may be empty only once its blank items are dropped.
  check: () => (value) => !isEmpty(value),
  schema: (_args, type) => FILLED_SCHEMAS[type],
  message: 'must have a value if it is sent',
  needsWords: true,
}

const FILLED_SCHEMAS: Partial<Record<FieldType, Record<string, number>>> = {
  string: { minLength: 1 },
  scalar: { minLength: 1 },
  array: { minItems: 1 },
  object: { minProperties: 1 },
}

/** Besides `required` and its like. `presence` is what `diff` calls the need for an object with required members. */
const ASKING_FOR_VALUE = ['present', 'presence', 'accepted', 'filled']

export const prohibited: RuleKind = {
  gate: () => prohibition,
  message: 'is prohibited',
  needsWords: true,
  // No value passes, so it is as strict as any old rule but one that asked for a value.
  covers: (_args, { name }) => !name.startsWith('required') && !ASKING_FOR_VALUE.includes(name),
}

/** An empty value passes, but never reaches the handler, which might write it over a stored one. */
export function prohibition(sent: unknown): ReturnType<Gate> {
  return holdsNothing(sent) ? 'dropped' : 'refused'
}

function holdsNothing(sent: unknown): boolean {
  return isEmpty(sent) || (isRecord(sent) && Object.keys(sent).length === 0)
}

/** As in Laravel, `present` takes null where nothing else says what the value must be. */
export function takesNull(field: Field): boolean {
  if (ruleOf(field, 'nullable')) return true
  if (!ruleOf(field, 'present') || field.items || field.children.size > 0) return false
  return field.rules.every(({ name }) => ['present', 'sometimes', 'bail'].includes(name))
}

/** No other rule would ask for a form, a choice or a row, which an empty text must not get past. */
const ALLOWING_BLANK = ['present', 'string', 'max', 'nullable', 'sometimes', 'bail']

function allowsBlank({ name, args }: Rule): boolean {
  const isLeastLength = name === 'min' || name === 'between'
  return isLeastLength ? Number(args[0]) === 0 : ALLOWING_BLANK.includes(name)
}

/** A free text that must be `present` may be empty, and that is then its value. */
export function keepsBlank(field: Field): boolean {
  const isFreeText = field.type === 'string' && field.rules.every(allowsBlank)
  return isFreeText && ruleOf(field, 'present') !== undefined
}

// `validation/` carries out these four.

export const bail: RuleKind = { effect: 'neutral' }

export const sometimes: RuleKind = { effect: 'loosens' }

export const nullable: RuleKind = { effect: 'loosens', message: 'must not be null' }

export const defaultValue: RuleKind = {
  takes: 'text or nothing',
  example: 'default:1',
  effect: 'neutral',
  problem: ([text = ''], type) =>
    parseDefault(text, type) === undefined ? { why: `\`${text}\` is not of type ${type}` } : undefined,
}

/** The value of `default:V`. A list or an object is written as JSON. */
export function parseDefault(text: string, type: FieldType): unknown {
  if (type === 'string' || type === 'scalar') return text
  if (type === 'boolean') return parseBoolean(text)
  if (type === 'number') return parseNumber(text)
  if (type === 'integer') return Number.isSafeInteger(parseNumber(text)) ? parseNumber(text) : undefined
  try {
    const value: unknown = JSON.parse(text)
    const fits = type === 'array' ? Array.isArray(value) : type === 'object' && isMapping(value)
    return fits ? value : undefined
  } catch {
    return undefined
  }
}
