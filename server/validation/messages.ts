import { formatSize } from '../manifest/units.js'
import type { Rule } from '../plan/fields.js'
import { isSizeRule, limitOf, type FieldType } from '../plan/rules.js'

export type Messages = Readonly<Record<string, string>>

/** Each continues "The email field …". */
const PREDICATES: Record<string, (args: string[]) => string> = {
  required: () => 'is required',
  required_if: ([other, ...values]) => `is required when ${labelOf(other!)} is ${values.join(' or ')}`,
  required_with: (others) => `is required when ${others.map(labelOf).join(' or ')} is present`,
  nullable: () => 'must not be null',
  accepted: () => 'must be accepted',
  confirmed: () => 'does not match its confirmation',
  string: () => 'must be a string',
  scalar: () => 'must be a string or a number',
  integer: () => 'must be an integer',
  number: () => 'must be a number',
  boolean: () => 'must be true or false',
  array: () => 'must be a list',
  object: () => 'must be an object',
  file: () => 'must be a file',
  email: () => 'must be a valid email address',
  url: () => 'must be a valid URL',
  uuid: () => 'must be a valid UUID',
  date: () => 'must be a valid date, written like 2024-01-31',
  datetime: () => 'must be a valid date and time, written like 2024-01-31T09:30:00Z',
  regex: () => 'is not in the expected format',
  contains: ([piece]) => `must contain "${piece}"`,
  does_not_contain: ([piece]) => `must not contain "${piece}"`,
  in: (choices) => `must be one of: ${choices.join(', ')}`,
  not_in: () => 'has a value that is not allowed',
  mimes: (extensions) => `must be a file of type: ${extensions.join(', ')}`,
  unique: () => 'has already been taken',
  exists: () => 'refers to something that does not exist',
}

const BOUNDS: Record<string, string> = {
  min: 'at least',
  max: 'at most',
  between: 'between',
  size: 'exactly',
}

const LONGEST_KEY = 500

/** A key may hold a client's own text, and each of a hundred errors repeats it. */
export function shortKey(key: string): string {
  return key.length > LONGEST_KEY ? `${key.slice(0, LONGEST_KEY)}…` : key
}

function labelOf(key: string): string {
  return shortKey(key).replaceAll('_', ' ')
}

export function sentence(key: string, predicate: string): string {
  return `The ${labelOf(key)} field ${predicate}.`
}

export function standardMessage(
  key: string,
  { name, args }: Pick<Rule, 'args'> & { name: string },
  type: FieldType,
): string {
  if (!isSizeRule(name)) return sentence(key, PREDICATES[name]?.(args) ?? 'is invalid')
  const limits = type === 'file' ? args.map((text) => formatSize(limitOf(text, type)!)) : args
  const bound = `${BOUNDS[name]} ${limits.join(' and ')}`
  const plural = args.at(-1) === '1' ? '' : 's'
  if (type === 'array' || type === 'object') return sentence(key, `must have ${bound} item${plural}`)
  return sentence(key, type === 'string' ? `must be ${bound} character${plural}` : `must be ${bound}`)
}

/** A message of the manifest's own, for the rule under any of its names or else for the whole field. */
export function customMessage(
  messages: Messages,
  key: string,
  declaredKey: string,
  rules: string[],
): string | undefined {
  const found = [...rules.map((rule) => `${declaredKey}.${rule}`), declaredKey].find((it) =>
    Object.hasOwn(messages, it),
  )
  return found === undefined ? undefined : messages[found]!.replaceAll(':attribute', () => labelOf(key))
}
