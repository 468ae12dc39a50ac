// The session cookie and the token in a request's headers: how they are read, and how they are kept from an upstream.

import { credentialsIn } from '../http/credentials.js'
import type { CredentialFilter } from '../http/exchange.js'
import { mayBeSecret } from './tables.js'

/** Lets people and secret scanners tell what it is. */
export const TOKEN_PREFIX = 'wb_'
/** Each costs a query. A browser has one for each path and domain that the app has had. */
const MOST_COOKIES = 8

export function secretOfToken(authorization: string): string | undefined {
  const token = credentialsIn(authorization, 'Bearer')
  const secret = token?.startsWith(TOKEN_PREFIX) ? token.slice(TOKEN_PREFIX.length) : undefined
  return mayBeSecret(secret) ? secret : undefined
}

/** Of all cookies of that name, in the order in which they were sent. */
export function secretsOfCookies(header: string, name: string): string[] {
  const values = header.split(';').flatMap((pair) => valueOfCookie(pair, name) ?? [])
  return [...new Set(values.filter(mayBeSecret))].slice(0, MOST_COOKIES)
}

/** A browser sends a cookie that has no name as its value alone, so `=a=b` comes back as `a=b`. */
function valueOfCookie(pair: string, name: string): string | undefined {
  const [own = '', ...rest] = pair.trim().replace(/^=/, '').split('=')
  return own.trim() === name
    ? rest
        .join('=')
        .trim()
        .replace(/^"(.*)"$/, '$1')
    : undefined
}

/** With these, an upstream could act as the user, or choose who the user is. */
export class OwnCredentials implements CredentialFilter {
  constructor(
    /** Absent in an app without sessions. */
    private readonly cookie: string | undefined,
    private readonly hasTokens: boolean,
  ) {}

  outgoing(name: string, value: string): string | undefined {
    if (name === 'authorization' && this.hasTokens) {
      const words = value.split(/[^\w-]+/)
      return words.some((word) => secretOfToken(`Bearer ${word}`)) ? undefined : value
    }
    if (name !== 'cookie' || !this.cookie || !value.includes(this.cookie)) return value
    const others = value.split(';').filter((pair) => !this.setsCookie(pair))
    return others.join(';').trim() || undefined
  }

  setsCookie(setCookie: string): boolean {
    return this.cookie !== undefined && valueOfCookie(setCookie.split(';', 1)[0]!, this.cookie) !== undefined
  }
}
