import type { Duration } from '../http/account-types.js'
import { parseDuration } from '../manifest/units.js'

/** The time, in milliseconds since 1970, at which something expires. Nothing for what never does. */
export function expiryAfter(expiresIn: Duration | undefined): number | undefined {
  if (expiresIn === undefined) return undefined
  const milliseconds = typeof expiresIn === 'number' ? expiresIn * 1000 : parseDuration(String(expiresIn))
  const expiry = Math.round(Date.now() + (milliseconds ?? NaN))
  if (Number.isSafeInteger(expiry)) return expiry
  throw new RangeError(
    `\`expiresIn\` must be a duration such as \`30m\`, or seconds, not \`${String(expiresIn)}\``,
  )
}
