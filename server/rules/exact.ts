// Comparisons that JavaScript's own operators get wrong.

import { stringify } from '../json.js'
import { isMapping } from '../manifest/located.js'

/** Equal values give equal text, whatever the order of their keys. */
export function canonicalText(value: unknown): string {
  const sorted = (item: unknown): unknown => {
    if (Array.isArray(item)) return item.map(sorted)
    if (!isMapping(item)) return item
    const entries = Object.entries(item).sort(([a], [b]) => (a < b ? -1 : 1))
    return Object.fromEntries(entries.map(([key, member]) => [key, sorted(member)]))
  }
  return stringify(sorted(value))
}

/** A number as the decimal digits that were written for it, and their power of ten. */
export function decimalOf(value: number): [digits: bigint, exponent: number] {
  const [mantissa = '', exponent] = value.toExponential().split('e')
  const [whole, fraction = ''] = mantissa.split('.')
  return [BigInt(whole + fraction), Number(exponent) - fraction.length]
}

export function isMultiple(step: number, value: number): boolean {
  if (!Number.isFinite(value)) return false
  const [[stepDigits, stepExponent], [digits, exponent]] = [decimalOf(step), decimalOf(value)]
  const scaled = (number: bigint, from: number): bigint =>
    number * 10n ** BigInt(from - Math.min(exponent, stepExponent))
  return scaled(digits, exponent) % scaled(stepDigits, stepExponent) === 0n
}
