import type { Cast } from '../manifest/casts.js'

export type Kind = Cast['kind'] | 'binary' | 'list' | 'other'

/** What a column holds, in terms that are the same on every database. */
export interface Column {
  name: string
  kind: Kind
  nullable: boolean
  /** A type that is read or compared otherwise than the rest of its kind. `untyped` is what a view of SQLite computes. */
  variant?: 'time' | 'padded' | 'inet' | 'float' | 'untyped'
  /** Whether an index keeps two rows from having one value here. Nothing is known of a view, or where twins may get past it. */
  isUnique?: boolean
  /** It is the primary key, or a part of it. */
  isPrimary?: boolean
  /** Rules or triggers may send its table's writes elsewhere, and `returning` then fails or gives nothing. */
  divertedBy?: 'rule' | 'trigger'
  /** The database keeps a fraction here as a binary float, even where the column is declared or cast as a decimal. */
  keepsFloats?: boolean
  /** The database takes text here for the same in any letter case. */
  ignoresCase?: boolean
  /** Digits after the point of a decimal, or of a time on MySQL. */
  scale?: number
  /** The most characters of a text, or digits of a decimal. Known on PostgreSQL, whose errors do not say which column a value was too large for. */
  size?: number
  /** The size of an integer. */
  width?: { bits: number; signed: boolean }
  /** The driver hands over this JSON column already parsed. */
  parsed?: boolean
  /** The database counts this key up. */
  counted?: boolean
  /** No write may give it a value: the database computes it from the row, or always counts it up. */
  generated?: 'computed' | 'identity'
  /** The SQL expression that makes its default, on MySQL and PostgreSQL. */
  generator?: string
  /** The database keeps bytes here, so that a UUID in it takes sixteen of them. */
  keepsBytes?: boolean
  /** What each item of a list is. */
  item?: Column
  /** Splits a list that the driver left as text. */
  split?: (text: string) => unknown[]
}

const LARGEST_EXACT = BigInt(Number.MAX_SAFE_INTEGER)
const SMALLEST_EXACT = -LARGEST_EXACT

/** A number while that is exact, and a bigint beyond. */
export function narrowed(value: unknown): unknown {
  const isExact = typeof value === 'bigint' && value <= LARGEST_EXACT && value >= SMALLEST_EXACT
  return isExact ? Number(value) : value
}
