import { createHash, timingSafeEqual } from 'node:crypto'
import { Refusal } from '../errors.js'
import type { Context } from './context.js'

export const TOKEN_REFUSAL = { status: 401, description: 'The token is missing or wrong' }

/** What follows the scheme in an `Authorization` header. */
export function credentialsIn(header: string, scheme: string): string | undefined {
  const space = header.indexOf(' ')
  const isScheme = space > 0 && header.slice(0, space).toLowerCase() === scheme.toLowerCase()
  return (isScheme && header.slice(space).trim()) || undefined
}

/** Tests text against secrets, in a time that tells nothing of their content or length. */
export function secretMatcher(secrets: string[]): (text: string) => boolean {
  const digest = (text: string): Buffer => createHash('sha256').update(text).digest()
  const digests = secrets.map(digest)
  return (text) => {
    const given = digest(text)
    return digests.filter((known) => timingSafeEqual(known, given)).length > 0
  }
}

export function challenge(ctx: Context, scheme: string, hadToken: boolean): Refusal {
  ctx.set('WWW-Authenticate', hadToken ? `${scheme} error="invalid_token"` : scheme)
  return new Refusal(hadToken ? 'invalid_credentials' : 'missing_credentials', 'Unauthorized')
}
