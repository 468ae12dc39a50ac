import { isSubset } from './choices.js'
import { converterOf, isEmpty, parseNumber } from './convert.js'
import { canonicalText } from './exact.js'
import { fieldAt, isNumeric, labelOf, wildcardsIn, type Field, type FieldType, type Frame } from './field.js'
import type { Check, RuleKind, Setting } from './kind.js'
import { allSentAt, OtherField, problemWithOthers } from './other-field.js'
import { unknownOption } from './options.js'

export const confirmed: RuleKind = {
  check: (_args, _type, setting) => equalTo(`${setting.field.key}_confirmation`, setting),
  isAskedLast: true,
  message: 'does not match its confirmation',
}

export const same: RuleKind = {
  takes: [1, 1],
  example: 'same:password',
  assumes: typeOfOther,
  comparesFields: true,
  problem: (others, _type, setting) => problemWithOthers(others, setting),
  check: ([other = ''], _type, setting) => equalTo(other, setting),
  message: ([other = '']) => `must match ${labelOf(other)}`,
  needsWords: true,
}

export const different: RuleKind = {
  ...same,
  takes: [1, Infinity],
  example: 'different:old_password',
  check(others, _type, setting) {
    const comparisons = others.map((other) => equalTo(other, setting))
    return (...given) => !comparisons.some((isEqual) => isEqual(...given))
  },
  message: (others) => `must be different from ${others.map(labelOf).join(' and ')}`,
  isAsStrict: (others, old) => isSubset(old, others),
}

export const distinct: RuleKind = {
  checks: ['scalar', 'string', 'integer', 'number', 'boolean', 'array', 'object'],
  takes: [0, 2],
  example: 'distinct:ignore_case',
  problem(options, _type, { field: { key } }) {
    if (wildcardsIn(key) > 0) return unknownOption(options, ['strict', 'ignore_case'])
    return {
      why: 'it compares the items of a list',
      hint: `put it on a key with \`*\`, such as \`${key}.*\``,
    }
  },
  check(options, _type, { field }) {
    const identify = (sent: unknown, { inForm }: Frame): unknown =>
      distinctionOf(converterOf(field)(sent, inForm), options)
    return (_value, _refused, sent, frame) => {
      const memos = (frame.memos ??= new Map())
      if (!memos.has(identify)) {
        const values = allSentAt(field.key, frame).filter((it) => !isEmpty(it))
        memos.set(identify, repeatedAmong(values.map((it) => identify(it, frame))))
      }
      return !(memos.get(identify) as Set<unknown>).has(identify(sent, frame))
    }
  },
  message: 'must not repeat the value of another item',
  needsWords: true,
  isAsStrict: (options, old) => comparisonOf(options) === comparisonOf(old) || comparisonOf(old) === 'strict',
}

function typeOfOther([key = '']: string[], root: Field): FieldType | undefined {
  const type = fieldAt(root, key)?.type
  return type && (isNumeric(type) || type === 'boolean' || type === 'scalar') ? type : undefined
}

/** Compares what was sent for this field and for the one at `key`. Both are converted to this field's type. */
function equalTo(key: string, setting: Setting): Check {
  const convert = converterOf(setting.field)
  const identify = (sent: unknown, inForm: boolean): unknown =>
    sent === undefined ? undefined : identityOf(convert(sent, inForm))
  const other = new OtherField(key, setting).asSent(identify)
  return (_value, _refused, sent, frame) => identify(sent, frame.inForm) === other(frame)
}

function identityOf(value: unknown): unknown {
  return typeof value === 'object' ? canonicalText(value) : value
}

function comparisonOf(options: string[]): 'ignore_case' | 'strict' | 'loose' {
  if (options.includes('ignore_case')) return 'ignore_case'
  return options.includes('strict') ? 'strict' : 'loose'
}

/** The same for values that count as one. Loosely, as in PHP, text is the number that it spells. */
function distinctionOf(value: unknown, options: string[]): unknown {
  const comparison = comparisonOf(options)
  const identity = identityOf(value)
  if (comparison === 'strict' || identity === undefined) return identity
  const text = String(identity as string | number | bigint | boolean)
  // A sigma has two lower cases, by its place in the word.
  if (comparison === 'ignore_case') return text.toLowerCase().replaceAll('ς', 'σ')
  return parseNumber(text) ?? text
}

function repeatedAmong(values: unknown[]): Set<unknown> {
  const [seen, repeated] = [new Set(), new Set()]
  for (const value of values) {
    if (seen.has(value)) repeated.add(value)
    else seen.add(value)
  }
  return repeated
}
