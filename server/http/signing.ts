import { createHmac, timingSafeEqual } from 'node:crypto'

/** `purpose` keeps what was signed for one use from passing for another. */
export function sign(text: string, purpose: string, key: string): string {
  return `${text}.${createHmac('sha256', key).update(`${purpose}:${text}`).digest('base64url')}`
}

/** The text that was signed, or nothing if it was not signed so. */
export function unsign(signed: string | undefined, purpose: string, key: string): string | undefined {
  const text = signed?.slice(0, Math.max(0, signed.lastIndexOf('.')))
  if (!text) return undefined
  const [given, expected] = [Buffer.from(signed!), Buffer.from(sign(text, purpose, key))]
  return given.length === expected.length && timingSafeEqual(given, expected) ? text : undefined
}
