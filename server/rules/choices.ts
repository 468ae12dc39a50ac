import { oneOf } from '../diagnostics/suggest.js'
import { composed, spellingsOf } from '../manifest/composed.js'
import { parseNumber } from './convert.js'
import { isNumeric, type FieldType } from './field.js'
import type { Problem, RuleKind } from './kind.js'

/** The types whose values can be listed, or looked up. */
export const PLAIN_VALUES: FieldType[] = ['scalar', 'string', 'integer', 'number']

export const among: RuleKind = {
  checks: PLAIN_VALUES,
  takes: [1, Infinity],
  keepsSpelling: true,
  example: 'in:draft,published',
  problem: wordsAmongNumbers,
  schema: (words, type) => ({ enum: valuesOf(words, type) }),
  message: (words) => `must be one of: ${composed(words.join(', '))}`,
  isAsStrict: isSubset,
}

export const notAmong: RuleKind = {
  checks: PLAIN_VALUES,
  takes: [1, Infinity],
  keepsSpelling: true,
  example: 'not_in:root,admin',
  problem: wordsAmongNumbers,
  schema: (words, type) => ({ not: { enum: valuesOf(words, type) } }),
  message: 'has a value that is not allowed',
  isAsStrict: (words, old) => isSubset(old, words),
}

export function isSubset(some: string[], all: string[]): boolean {
  return some.every((word) => composed(all).includes(composed(word)))
}

function wordsAmongNumbers(args: string[], type: FieldType): Problem | undefined {
  const words = isNumeric(type) ? args.filter((arg) => parseNumber(arg) === undefined) : []
  return words.length > 0 ? { why: `a number is never ${oneOf(words)}` } : undefined
}

function valuesOf(words: string[], type: FieldType): unknown[] {
  const numbers = type === 'string' ? [] : words.flatMap((word) => parseNumber(word) ?? [])
  return [...new Set(isNumeric(type) ? numbers : [...words.flatMap(spellingsOf), ...numbers])]
}
