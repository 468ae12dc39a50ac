import { _, type AnySchemaObject, type KeywordCxt, type KeywordDefinition } from 'ajv/dist/2020.js'
import { lenientPattern } from '../../routing/patterns.js'
import { AFTERTHOUGHT_MS, timedMatch } from '../../routing/timed-match.js'
import { canonicalText, isMultiple } from '../../rules/exact.js'

/** Ends a validation, since under `not` a pattern that merely failed would let the value pass. */
export class PatternTooSlow extends Error {}

/** What ajv makes of a pattern, where it has no keyword of ours to ask. */
export function patternFor(source: string): { test(text: string, limitMs?: number): boolean } {
  const pattern = lenientPattern(source, '')
  const matches = timedMatch(pattern)
  const test = (text: string, limitMs?: number): boolean => {
    const verdict = matches(text, limitMs)
    if (verdict === undefined && limitMs === undefined) throw new PatternTooSlow()
    return verdict ?? true
  }
  // ajv tells patterns apart by their text.
  return Object.assign({ test }, { toString: () => String(pattern) })
}

/** Stands for an `enum` or `const` with an integer that ajv cannot write into its code. It lists canonical texts. */
export const EXACT_ENUM = 'x-waybill-enum'

/**
 * Starts a schema's record of evaluated members before any of its branches. ajv would start it inside the first
 * branch, and so lose it, or share it with that branch, when the branch does not apply.
 */
export const OWN_RECORD = 'x-waybill-record'

/** Each replaces ajv's keyword of the same name, where there is one. */
export const KEYWORDS: (KeywordDefinition & { keyword: string })[] = [
  {
    // ajv divides doubles, in which 19.99 is no multiple of 0.01.
    keyword: 'multipleOf',
    type: 'number',
    errors: false,
    validate: isMultiple,
    error: { message: ({ schema }) => `must be multiple of ${String(schema)}` },
  },
  {
    // ajv compares every item with every other.
    keyword: 'uniqueItems',
    type: 'array',
    errors: false,
    validate: (wanted: boolean, items: unknown[]) =>
      !wanted || new Set(items.map(canonicalText)).size === items.length,
  },
  {
    keyword: 'pattern',
    type: 'string',
    errors: false,
    compile(source: string, { maxLength = Infinity }: AnySchemaObject) {
      const { test } = patternFor(source)
      const isTooLong = (text: string): boolean => text.length > maxLength && [...text].length > maxLength
      return (text: string) => test(text, isTooLong(text) ? AFTERTHOUGHT_MS : undefined)
    },
  },
  {
    keyword: OWN_RECORD,
    before: '$ref',
    code({ it, gen }: KeywordCxt): void {
      it.props = gen.var('props', _`{}`)
    },
  },
  {
    keyword: EXACT_ENUM,
    errors: false,
    validate: (texts: string[], value: unknown) => texts.includes(canonicalText(value)),
  },
]
