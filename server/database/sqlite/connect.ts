import { mkdirSync } from 'node:fs'
import { dirname } from 'node:path'
import type Sqlite from 'better-sqlite3'
import { load } from '../dialect.js'
import { addTextFunctions } from './text.js'

export const BUSY_TIMEOUT_MS = 5000
export const IN_MEMORY = ':memory:'

export function connect(file: string, timeout: number): Sqlite.Database {
  if (file !== IN_MEMORY) mkdirSync(dirname(file), { recursive: true })
  return new (load<typeof Sqlite>('better-sqlite3'))(file, { timeout })
}

/** A connection to the app's database. */
export function open(file: string): Sqlite.Database {
  const connection = connect(file, BUSY_TIMEOUT_MS)
  // Busy means that another process is making the same change, which is kept in the file.
  isBusy(() => connection.pragma('journal_mode = WAL'))
  connection.pragma('foreign_keys = ON')
  addTextFunctions(connection)
  return connection
}

export function codeOf(error: unknown): string {
  return String((error as { code?: unknown }).code)
}

/** Whether another connection's lock stood in the way, and trying again can help. */
export function isBusyError(error: unknown): boolean {
  return codeOf(error) === 'SQLITE_BUSY' || codeOf(error) === 'SQLITE_BUSY_RECOVERY'
}

/** Makes the attempt, and says whether a lock stood in its way. */
export function isBusy(attempt: () => unknown): boolean {
  try {
    attempt()
    return false
  } catch (error) {
    if (isBusyError(error)) return true
    throw error
  }
}

export function quoted(name: string): string {
  return `"${name.replaceAll('"', '""')}"`
}
