// Makes the lookups of one turn of the event loop under one read lock. Taking it costs far more than finding a row.

import type Sqlite from 'better-sqlite3'
import { firstInTurn } from '../../first-in-turn.js'
import { gathering, type Lookup } from '../gathering.js'

type Read = () => unknown
export type LookUp = <Result>(read: () => Result) => Promise<Result>

/** Gives a function that runs a read of this connection. */
export function joinedLookups(connection: Sqlite.Database): LookUp {
  const readInOneTransaction = connection.transaction(readEach)
  const readWithOthers = gathering<Read, unknown>((lookups) => {
    if (lookups.length === 1) return readEach(lookups)
    try {
      readInOneTransaction(lookups)
    } catch (error) {
      // Those that have their answer keep it.
      for (const { reject } of lookups) reject(error)
    }
  }) as LookUp
  const isFirst = firstInTurn()
  return (read) => (isFirst() ? readNow(read) : readWithOthers(read))
}

async function readNow<Result>(read: () => Result): Promise<Result> {
  return read()
}

function readEach(lookups: Lookup<Read, unknown>[]): void {
  for (const { question: read, resolve, reject } of lookups) {
    try {
      resolve(read())
    } catch (error) {
      reject(error)
    }
  }
}
