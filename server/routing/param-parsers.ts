import { Refusal } from '../errors.js'
import type { Environment } from '../manifest/environment.js'
import { wholePattern } from './patterns.js'
import type { Param, ParamType } from './route.js'
import { timedMatch } from './timed-match.js'

/** Gives the value of a text, or nothing if the text is no such value. */
export interface Parser {
  expected: string
  parse: (text: string) => unknown
}

export const UUID = /^[\da-f]{8}(-[\da-f]{4}){3}-[\da-f]{12}$/i
const SLUG = /^[a-z\d]+(-[a-z\d]+)*$/
const WHOLE_NUMBER = /^[+-]?\d{1,40}$/

function numberIn(min: number, max: number): Parser['parse'] {
  return (text) => {
    // Adding zero turns -0 into 0.
    const value = WHOLE_NUMBER.test(text) ? Number(text) + 0 : NaN
    return value >= min && value <= max ? value : undefined
  }
}

export function bigintIn(min: bigint, max: bigint): Parser['parse'] {
  return (text) => {
    const value = WHOLE_NUMBER.test(text) ? BigInt(text) : undefined
    return value !== undefined && value >= min && value <= max ? value : undefined
  }
}

export function matching(expected: string, pattern: RegExp): Parser {
  return { expected, parse: (text) => (pattern.test(text) ? text : undefined) }
}

const PARSERS: Record<ParamType, Parser['parse']> = {
  string: (text) => text,
  i32: numberIn(-(2 ** 31), 2 ** 31 - 1),
  u32: numberIn(0, 2 ** 32 - 1),
  integer: numberIn(Number.MIN_SAFE_INTEGER, Number.MAX_SAFE_INTEGER),
  i64: bigintIn(-(2n ** 63n), 2n ** 63n - 1n),
  u64: bigintIn(0n, 2n ** 64n - 1n),
  usize: bigintIn(0n, 2n ** 64n - 1n),
  uuid: matching('uuid', UUID).parse,
  slug: matching('slug', SLUG).parse,
}

export function typeParser(type: ParamType): Parser {
  return { expected: type, parse: PARSERS[type] }
}

/** Nothing for a parameter that stays text. */
export function parserFor({ type, pattern }: Param, environment: Environment): Parser | undefined {
  if (pattern === undefined) return type === 'string' ? undefined : typeParser(type)
  const matches = timedMatch(wholePattern(environment.expand(pattern)))
  return { expected: `a match for ${pattern}`, parse: (text) => (matches(text) ? text : undefined) }
}

export function parseParam(param: string, text: string, parser: Parser): unknown {
  const value = parser.parse(text)
  if (value !== undefined) return value
  throw new Refusal('invalid_parameter', `Invalid parameter '${text}': expected ${parser.expected}`, {
    param,
  })
}
