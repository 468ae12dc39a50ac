import { messageOf } from '../diagnostics/report.js'
import { oneOf } from '../diagnostics/suggest.js'
import { parseSize } from '../manifest/units.js'
import { lenientPattern } from './params.js'

/** `scalar` is text or a number: the type of a field that only `in`, `not_in` or a lookup describes. */
export type FieldType = 'string' | 'scalar' | 'integer' | 'number' | 'boolean' | 'array' | 'object' | 'file'

interface RuleSyntax {
  /** The fewest and the most comma-separated arguments. `text` is one argument, commas and all. */
  takes?: [number, number] | 'text'
  example?: string
  /** The type that the rule declares. */
  type?: FieldType
  /** The types that it can check. The first is assumed where none is declared. */
  checks?: FieldType[]
}

const TEXT: FieldType[] = ['string']
const VALUES: FieldType[] = ['scalar', 'string', 'integer', 'number']
const MANY = Infinity

export const RULES = {
  required: {},
  sometimes: {},
  nullable: {},
  default: { takes: 'text', example: 'default:1' },
  accepted: { checks: ['boolean'] },
  confirmed: {},
  required_if: { takes: [2, MANY], example: 'required_if:kind,company' },
  required_with: { takes: [1, MANY], example: 'required_with:street' },
  string: { type: 'string' },
  integer: { type: 'integer' },
  number: { type: 'number' },
  numeric: { type: 'number' },
  boolean: { type: 'boolean' },
  array: { type: 'array' },
  object: { type: 'object' },
  file: { type: 'file' },
  nested: { type: 'object', takes: [1, 1], example: 'nested:Address' },
  email: { checks: TEXT },
  url: { checks: TEXT },
  uuid: { checks: TEXT },
  date: { checks: TEXT },
  datetime: { checks: TEXT },
  regex: { checks: TEXT, takes: 'text', example: 'regex:^[a-z]+$' },
  contains: { checks: TEXT, takes: 'text', example: 'contains:@' },
  does_not_contain: { checks: TEXT, takes: 'text', example: 'does_not_contain:admin' },
  in: { checks: VALUES, takes: [1, MANY], example: 'in:draft,published' },
  not_in: { checks: VALUES, takes: [1, MANY], example: 'not_in:root,admin' },
  mimes: { checks: ['file'], takes: [1, MANY], example: 'mimes:png,pdf' },
  min: { takes: [1, 1], example: 'min:8' },
  max: { takes: [1, 1], example: 'max:100' },
  between: { takes: [2, 2], example: 'between:1,10' },
  size: { takes: [1, 1], example: 'size:2' },
  unique: { checks: VALUES, takes: [1, 3], example: 'unique:users,email' },
  exists: { checks: VALUES, takes: [1, 2], example: 'exists:users,id' },
  custom: { takes: [1, 1], example: 'custom:rules.strongPassword' },
} satisfies Record<string, RuleSyntax>

export type RuleName = keyof typeof RULES

export function syntaxOf(name: string): RuleSyntax | undefined {
  return Object.hasOwn(RULES, name) ? RULES[name as RuleName] : undefined
}

export function isSizeRule(name: string): boolean {
  return name === 'min' || name === 'max' || name === 'between' || name === 'size'
}

/** The arguments of a known rule, or nothing when their number is wrong. */
export function argumentsOf(name: string, argument: string | undefined): string[] | undefined {
  const { takes } = syntaxOf(name)!
  if (!takes) return argument === undefined ? [] : undefined
  if (argument === undefined) return undefined
  if (takes === 'text') return argument === '' && name !== 'default' ? undefined : [argument]
  const values = argument.split(',').map((value) => value.trim())
  return values.length >= takes[0] && values.length <= takes[1] && !values.includes('') ? values : undefined
}

/** A pattern as written, or between slashes with flags after them: `/^abc$/i`. */
export function patternOf(argument: string): RegExp {
  const [, body = argument, flags = ''] = /^\/(.+)\/([imsu]*)$/s.exec(argument) ?? []
  return lenientPattern(body, flags)
}

const DECIMAL = /^[+-]?(\d+(\.\d*)?|\.\d+)(e[+-]?\d+)?$/i

/** A number as people type it. A whole number whose digits a double cannot keep is refused. */
export function parseNumber(text: string): number | undefined {
  const trimmed = text.trim()
  const value = DECIMAL.test(trimmed) ? Number(trimmed) + 0 : NaN
  if (!Number.isFinite(value)) return undefined
  const isRounded = Math.abs(value) > Number.MAX_SAFE_INTEGER && !/e/i.test(trimmed)
  return isRounded && String(value) !== trimmed ? undefined : value
}

/** The limit of a size rule: bytes for a file, a value for a number, and otherwise a count. */
export function limitOf(text: string, type: FieldType): number | undefined {
  // A bare number counts kilobytes, as it does in Laravel.
  if (type === 'file') return parseSize(/^[\d.]+$/.test(text) ? `${text}kb` : text)
  if (type === 'integer' || type === 'number') return parseNumber(text)
  return /^\d{1,15}$/.test(text) ? Number(text) : undefined
}

/** What is wrong with a rule's arguments on a field of this type, if anything. */
export function argumentProblem(name: string, values: string[], type: FieldType): string | undefined {
  if (isSizeRule(name)) {
    if (type === 'boolean') return 'a boolean has no size'
    const [low, high = low] = values.map((value) => limitOf(value, type) ?? NaN)
    if (!Number.isNaN(low! + high!)) return low! > high! ? 'the lower limit comes first' : undefined
    if (type === 'file') return 'the limit must be a size such as `2mb`'
    return type === 'integer' || type === 'number'
      ? 'the limit must be a number'
      : 'the limit must be a whole number'
  }
  if ((name === 'in' || name === 'not_in') && (type === 'integer' || type === 'number')) {
    const words = values.filter((value) => parseNumber(value) === undefined)
    return words.length > 0 ? `a number is never ${oneOf(words)}` : undefined
  }
  if (name === 'mimes')
    return values.some((value) => /[/*]/.test(value)) ? 'it takes extensions such as `png`' : undefined
  try {
    return void (name === 'regex' && patternOf(values[0]!))
  } catch (error) {
    return messageOf(error)
  }
}
