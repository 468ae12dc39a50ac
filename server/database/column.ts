import type { Cast } from '../plan/models.js'

/** What a column holds, in terms that are the same on every database. */
export interface Column {
  name: string
  kind: Cast['kind'] | 'binary' | 'other'
  nullable: boolean
  /** Digits after the point of a decimal. */
  scale?: number
  /** The size of an integer. */
  width?: { bits: number; signed: boolean }
  /** The driver hands over this JSON column already parsed. */
  parsed?: boolean
  /** The database counts this key up. */
  counted?: boolean
}

/** A number while that is exact, and a bigint beyond. */
export function narrowed(value: unknown): unknown {
  return typeof value === 'bigint' && value <= 9007199254740991n && value >= -9007199254740991n
    ? Number(value)
    : value
}
