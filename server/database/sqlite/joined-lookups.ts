// Makes the lookups of one turn of the event loop under one read lock. Taking it costs far more than finding a row.

import type Sqlite from 'better-sqlite3'
import type { Row } from '../dialect.js'
import { gathering, type Lookup } from '../gathering.js'

type Read = () => Row | undefined

/** Gives a function that runs a read of this connection. */
export function joinedLookups(connection: Sqlite.Database): (read: Read) => Promise<Row | undefined> {
  const readInOneTransaction = connection.transaction(readEach)
  return gathering<Read>((lookups) => {
    if (lookups.length === 1) return readEach(lookups)
    try {
      readInOneTransaction(lookups)
    } catch (error) {
      // Those that have their row keep it.
      for (const { reject } of lookups) reject(error)
    }
  })
}

function readEach(lookups: Lookup<Read>[]): void {
  for (const { question: read, resolve, reject } of lookups) {
    try {
      resolve(read())
    } catch (error) {
      reject(error)
    }
  }
}
