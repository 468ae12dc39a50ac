import { escapePattern } from '../manifest/escape-pattern.js'
import type { Rule } from '../plan/fields.js'
import { isSizeRule, limitOf, parseNumber, patternOf, type FieldType } from '../plan/rules.js'

export type JsonSchema = Record<string, unknown>

const SIZE_KEYWORDS: Partial<Record<FieldType, [low: string, high: string][]>> = {
  string: [['minLength', 'maxLength']],
  integer: [['minimum', 'maximum']],
  number: [['minimum', 'maximum']],
  array: [['minItems', 'maxItems']],
  object: [['minProperties', 'maxProperties']],
  scalar: [
    ['minLength', 'maxLength'],
    ['minimum', 'maximum'],
  ],
}

const FORMATS: Partial<Record<string, JsonSchema>> = {
  email: { format: 'email' },
  url: { format: 'uri' },
  uuid: { format: 'uuid' },
  date: { format: 'date' },
  datetime: { format: 'date-time' },
  accepted: { const: true },
}

/** The lowest and the highest size that a size rule allows. */
export function boundsOf({ name, args }: Rule, type: FieldType): [number | undefined, number | undefined] {
  const [first, second = first] = args.map((text) => limitOf(text, type))
  return [name === 'max' ? undefined : first, name === 'min' ? undefined : second]
}

/** What a rule says of a converted value, where JSON Schema can say it. */
export function schemaOfRule(rule: Rule, type: FieldType): JsonSchema | undefined {
  const { name, args } = rule
  if (isSizeRule(name)) {
    const bounds = boundsOf(rule, type)
    const entries = SIZE_KEYWORDS[type]?.flatMap((keywords) =>
      keywords.map((keyword, at) => [keyword, bounds[at]] as const),
    )
    return entries && Object.fromEntries(entries.filter(([, bound]) => bound !== undefined))
  }
  if (name === 'in') return { enum: choices(args, type) }
  if (name === 'not_in') return { not: { enum: choices(args, type) } }
  if (name === 'contains') return { pattern: escapePattern(args[0]!) }
  if (name === 'does_not_contain') return { not: { type: 'string', pattern: escapePattern(args[0]!) } }
  if (name !== 'regex') return FORMATS[name]
  const { source, flags } = patternOf(args[0]!)
  return /[ims]/.test(flags) ? undefined : { pattern: source }
}

function choices(words: string[], type: FieldType): unknown[] {
  const numbers = type === 'string' ? [] : words.flatMap((word) => parseNumber(word) ?? [])
  return [...new Set(type === 'integer' || type === 'number' ? numbers : [...words, ...numbers])]
}
