import { hasBigInt } from '../http/json.js'

/**
 * The client reads a page with `JSON.parse`, which would round long digits. Its own notation for them,
 * `{"$bigint": "…"}`, makes a bigint again.
 */
export function withExactIntegers(page: object): object {
  if (!hasBigInt(page)) return page
  let hasMark = false
  let hasLookalike = false
  const copyWith = (write: (digits: string) => unknown): object =>
    JSON.parse(
      JSON.stringify(page, (_key, value: unknown) => {
        hasLookalike ||= typeof value === 'object' && value !== null && '$bigint' in value
        if (typeof value !== 'bigint') return value
        if (Number.isSafeInteger(Number(value))) return Number(value)
        hasMark = true
        return write(String(value))
      }),
    ) as object
  const marked = copyWith(($bigint) => ({ $bigint }))
  if (!hasMark) return marked
  // The client would take the app's own data for a number too, and throw if it is none.
  return hasLookalike ? copyWith(String) : { ...marked, preserveBigIntegers: true }
}
