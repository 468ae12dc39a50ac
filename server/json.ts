// JSON whose long integers keep every digit.

import { randomUUID } from 'node:crypto'
import { losesDigits, noteDigits } from './digits.js'

/** `JSON.stringify`, except that a bigint is written as its exact digits. */
export function stringify(value: unknown, indent?: number): string {
  try {
    return JSON.stringify(value, undefined, indent) ?? 'null'
  } catch (error) {
    if (!(error instanceof TypeError)) throw error
  }
  // `JSON.rawJSON` would do this, but Node 20 lacks it. Each bigint goes as text behind a random
  // marker, which no other text can hold, and then loses its marker and quotes.
  const marker = randomUUID()
  const text = JSON.stringify(
    value,
    (_key, item: unknown) => (typeof item === 'bigint' ? marker + item : item),
    indent,
  )
  return text.replace(new RegExp(`"${marker}(-?\\d+)"`, 'g'), '$1')
}

const DEEPER_THAN_DATA = 500

/** Whether `JSON.stringify` would fail on a bigint. */
export function hasBigInt(value: unknown, depth = 0): boolean {
  if (typeof value !== 'object' || value === null) return typeof value === 'bigint'
  // Most likely a cycle, which whoever serialises the value will report.
  if (depth > DEEPER_THAN_DATA) return true
  if (Array.isArray(value)) return value.some((item) => hasBigInt(item, depth + 1))
  const data = value as Record<string, unknown>
  if (typeof data.toJSON === 'function') {
    if (value instanceof Date || Buffer.isBuffer(value)) return false
    const shown: unknown = data.toJSON()
    if (shown !== value) return hasBigInt(shown, depth + 1)
  }
  for (const key in data) {
    if (hasBigInt(data[key], depth + 1)) return true
  }
  return false
}

/** Strings are matched too, so that digits inside them are passed over. */
const STRING_OR_NUMBER = /"[^"\\]*(?:\\.[^"\\]*)*"|-?\d[\d.eE+-]*/g
/** Turning more digits into a bigint takes long, and no key or amount has them. */
const LONG_WHOLE_NUMBER = /^-?\d{16,400}$/

/** A number with a digit other than 0 after its point. */
const FRACTION = /^-?\d+\.0*[1-9]\d*$/

const withLongNumbers = new WeakSet<object>()

/** Whether what `parseJson` gave has a number, or a text of digits, that may be too long for a double. */
export function hasLongNumbers(parsed: unknown): boolean {
  return withLongNumbers.has(parsed as object)
}

/**
 * `JSON.parse`, except that a whole number which a double would round becomes a bigint, and a fraction
 * which a double would make whole stays text.
 */
export function parseJson(text: string): unknown {
  const value: unknown = JSON.parse(text)
  if (!/\d[\d.]{15}/.test(text)) return value
  const exact = parseLongNumbers(text) ?? value
  if (typeof exact === 'object' && exact !== null) withLongNumbers.add(exact)
  return exact
}

/** Nothing if `JSON.parse` rounds no number in the text. */
function parseLongNumbers(text: string): unknown {
  const marker = randomUUID()
  const marked = text.replace(STRING_OR_NUMBER, (token) => {
    if (token.length < 16 || token.startsWith('"') || String(Number(token)) === token) return token
    if (FRACTION.test(token) && Number.isInteger(Number(token))) return `"${token}"`
    return LONG_WHOLE_NUMBER.test(token) || losesDigits(token) ? `"${marker}${token}"` : token
  })
  if (marked.length === text.length) return undefined
  return JSON.parse(marked, function (this: object, key, item: unknown) {
    if (typeof item !== 'string' || !item.startsWith(marker)) return item
    const token = item.slice(marker.length)
    if (LONG_WHOLE_NUMBER.test(token)) return BigInt(token)
    noteDigits(this, key, token)
    return Number(token)
  })
}
