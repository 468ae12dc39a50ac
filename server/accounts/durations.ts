import type { Duration } from '../http/account-types.js'
import { parseDuration } from '../manifest/units.js'

/** NaN for what is no duration. */
export function millisecondsOf(duration: Duration): number {
  return Math.round((typeof duration === 'number' ? duration * 1000 : parseDuration(String(duration))) ?? NaN)
}

/** The time, in milliseconds since 1970, at which something expires. Nothing for what never does. */
export function expiryAfter(expiresIn: Duration | undefined): number | undefined {
  if (expiresIn === undefined) return undefined
  const expiry = Date.now() + millisecondsOf(expiresIn)
  if (Number.isSafeInteger(expiry)) return expiry
  throw new RangeError(
    `\`expiresIn\` must be a duration such as \`30m\`, or seconds, not \`${String(expiresIn)}\``,
  )
}
