// What sessions and tokens have in common: each is a secret that the client holds, and a row under the secret's hash.

import { createHash, randomBytes } from 'node:crypto'
import type { Row } from '../database/dialect.js'

export const SESSIONS = 'waybill_sessions'
export const TOKENS = 'waybill_tokens'

/** The columns that each table must have. `waybill make:auth` writes the migration that makes them. */
export const COLUMNS = {
  [SESSIONS]: ['id', 'user_table', 'user_key', 'data', 'version', 'expires_at'],
  [TOKENS]: ['id', 'user_table', 'user_key', 'name', 'created_at', 'expires_at'],
}

export type AccountTable = keyof typeof COLUMNS

/** knex would wait for ever on a connection that has gone silent. */
export const WRITE_LIMIT_MS = 5000

/** One session or token. */
export interface Login {
  table: AccountTable
  id: string
}

/** Whose a session or a token is. */
export interface Owner {
  table: string
  key: string
}

export function ownerIn({ user_table: table, user_key: key }: Row): Owner | undefined {
  return key === null ? undefined : { table: String(table), key: String(key) }
}

export function columnsOf(owner: Owner | undefined): Row {
  return { user_table: owner?.table ?? null, user_key: owner?.key ?? null }
}

export function newSecret(): string {
  return randomBytes(32).toString('base64url')
}

/** Whether it has the form that `newSecret` gives. Other text is not worth a query. */
export function mayBeSecret(text: string | undefined): text is string {
  return text !== undefined && /^[\w-]{43}$/.test(text)
}

/** A secret is too long to guess, so a quick hash is enough to make a copy of the table useless. */
export function idOf(secret: string): string {
  return createHash('sha256').update(secret).digest('hex')
}
