// What app code sees of accounts. `accounts/` has what is behind it.

import type { UrlValues } from '../routing/url.js'

/** A duration such as `30m` or `14d`, or a number of seconds. */
export type Duration = string | number

/** Values that last from one of a browser's requests to the next. They are kept as JSON, and saved as the request ends. */
export interface Session {
  get<Value = unknown>(key: string): Value | undefined
  get<Value>(key: string, fallback: Value): Value
  put(key: string, value: unknown): void
  forget(key: string): void
  /** False for null too. */
  has(key: string): boolean
  /** Puts a value that lasts until the next request with the session has ended. */
  flash(key: string, value: unknown): void
  /** Keeps the values and the user under a new id. */
  regenerate(): void
  /** Forgets the values and the user. A later write begins a new session. */
  destroy(): void
}

/** Logs users in and out. Where a user is asked for, the key of the row does too. */
export interface Auth<User> {
  /** The user, if the password is right, and then also logs in. */
  attempt(username: string, password: string): Promise<User | undefined>
  /** The user, if the password is right. */
  verify(username: string, password: string): Promise<User | undefined>
  /** Gives the session a new id, and this user. */
  login(user: User | string | number | bigint): Promise<void>
  /** Ends the session, and the token if one is in use. */
  logout(): Promise<void>
  /** Ends every session and token of the user, by default `ctx.user`. */
  logoutEverywhere(user?: User | string | number | bigint): Promise<void>
  /** Gives the token's text, which cannot be had again. Without `expiresIn` it lasts until it is revoked. */
  createToken(
    user: User | string | number | bigint,
    options?: { name?: string; expiresIn?: Duration },
  ): Promise<string>
  /** Ends the token that is in use, and says whether there was one. */
  revokeToken(): Promise<boolean>
}

export interface SigningOptions {
  query?: UrlValues
  /** Without it, the URL lasts for as long as `APP_KEY` does. */
  expiresIn?: Duration
}

/** Counts one use of a key, and says whether that is within the limit. `per` is `1m` by default. */
export type RateLimit = (key: string, options: { limit: number; per?: Duration }) => Promise<boolean>
