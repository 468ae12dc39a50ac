// Rules about how a number is written. They judge what was sent, since `007` and `1.50` lose digits as numbers.

import { PLAIN_VALUES } from './choices.js'
import { parseNumber } from './convert.js'
import { decimalOf, isMultiple } from './exact.js'
import { isNumeric, type FieldType } from './field.js'
import type { JsonSchema, Problem, RuleKind } from './kind.js'

/** A double keeps every whole number of this many digits. */
const EXACT_DIGITS = 15

export const digits: RuleKind = { ...digitsRule(), takes: [1, 1], example: 'digits:4' }

export const digitsBetween: RuleKind = { ...digitsRule(), takes: [2, 2], example: 'digits_between:4,6' }

export const decimal: RuleKind = {
  checks: ['number', 'integer', 'string', 'scalar'],
  takes: [1, 2],
  example: 'decimal:0,2',
  problem: problemWithCounts,
  schema(counts, type) {
    const [fewest, most] = rangeOf(counts)
    if (isNumeric(type)) return most <= EXACT_DIGITS ? { multipleOf: Number(`1e-${most}`) } : undefined
    return { pattern: `^[+-]?[0-9]*(?:\\.[0-9]{${fewest},${most}})${fewest === 0 ? '?' : ''}$` }
  },
  check: (counts, type) => (_value, _refused, sent) => isInRange(placesOf(sent, type), counts),
  message: (counts) => `must have ${countOf(counts, 'decimal place')}`,
  needsWords: true,
  implies: ['number'],
  isAsStrict: isNarrower,
}

export const multipleOf: RuleKind = {
  checks: ['number', 'integer'],
  takes: [1, 1],
  example: 'multiple_of:0.05',
  problem: ([step = '']) => (parseNumber(step) ? undefined : { why: 'it takes a number other than 0' }),
  schema: ([step]) => ({ multipleOf: Math.abs(Number(step)) }),
  check:
    ([step]) =>
    (value, _refused, sent) =>
      keptItsDigits(value as number, sent) && isMultiple(Number(step), value as number),
  message: ([step]) => `must be a multiple of ${step}`,
  implies: ['number'],
  isAsStrict([step = ''], [old = '']) {
    const oldStep = parseNumber(old)
    return !!oldStep && isMultiple(oldStep, Number(step))
  },
}

function digitsRule(): RuleKind {
  return {
    checks: PLAIN_VALUES,
    takesNumbers: () => true,
    problem: problemWithCounts,
    schema: digitsSchema,
    check: (counts, type) => (_value, _refused, sent) => {
      const text = textOf(sent, type)
      return isInRange(text.length, counts) && !/\D/.test(text)
    },
    message: (counts) => `must be ${countOf(counts, 'digit')}`,
    needsWords: (_counts, type) => type !== 'string',
    covers: (counts, old) => ['digits', 'digits_between'].includes(old.name) && isNarrower(counts, old.args),
  }
}

function digitsSchema(counts: string[], type: FieldType): JsonSchema {
  const [fewest, most] = rangeOf(counts)
  const ofText = { pattern: `^[0-9]{${fewest},${most}}$` }
  const ofNumber = {
    minimum: fewest > 1 ? 10 ** (Math.min(fewest, EXACT_DIGITS + 1) - 1) : 0,
    ...(most <= EXACT_DIGITS && { maximum: 10 ** most - 1 }),
    ...(type !== 'integer' && { multipleOf: 1 }),
  }
  if (type === 'scalar') return { ...ofText, ...ofNumber }
  return type === 'string' ? ofText : ofNumber
}

/** Spaces around a number are not part of it, but those of a text stay in the value. */
function textOf(sent: unknown, type: FieldType): string {
  return isNumeric(type) ? String(sent).trim() : String(sent)
}

/** NaN for what is no plain decimal. */
function placesOf(sent: unknown, type: FieldType): number {
  if (typeof sent === 'number') return Math.max(0, -decimalOf(sent)[1])
  const found = /^[+-]?(?=\.?\d)\d*(?:\.(\d*))?$/.exec(textOf(sent, type))
  return found ? (found[1]?.length ?? 0) : NaN
}

/** `0.30000000000000001` is 0.3 as a double, but no multiple of 0.1. */
function keptItsDigits(value: number, sent: unknown): boolean {
  const significant = (text: string): string | undefined =>
    /[1-9](?:\d*[1-9])?/.exec(text.split(/e/i)[0]!.replace('.', ''))?.[0]
  return typeof sent !== 'string' || significant(sent) === significant(String(value))
}

function rangeOf(counts: string[]): [fewest: number, most: number] {
  return [Number(counts[0]), Number(counts.at(-1))]
}

function isInRange(count: number, counts: string[]): boolean {
  const [fewest, most] = rangeOf(counts)
  return count >= fewest && count <= most
}

function isNarrower(counts: string[], old: string[]): boolean {
  return rangeOf(counts).every((count) => isInRange(count, old))
}

function countOf(counts: string[], noun: string): string {
  return `${counts.join(' to ')} ${noun}${counts.join() === '1' ? '' : 's'}`
}

function problemWithCounts(counts: string[]): Problem | undefined {
  if (!counts.every((count) => /^\d{1,6}$/.test(count))) return { why: 'a count of digits is a whole number' }
  const [fewest, most] = rangeOf(counts)
  return fewest > most ? { why: 'the lower limit comes first' } : undefined
}
