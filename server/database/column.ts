import { bigintIn, matching, typeParser, type Parser } from '../plan/param-parsers.js'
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

/** Reads text as a value that the column could hold, so that no other is ever sent to the database. */
export function keyParser({ kind, width = { bits: 64, signed: true } }: Column): Parser {
  if (kind === 'uuid') {
    const { expected, parse } = typeParser('uuid')
    return { expected, parse: (text) => parse(text.toLowerCase()) }
  }
  if (kind === 'decimal' || kind === 'number') return matching('number', /^-?\d{1,60}(\.\d{1,60})?$/)
  if (kind === 'date') return matching('date', /^\d{4}-\d\d-\d\d$/)
  if (kind !== 'integer') return matching('text', /^[^\0]*$/)

  const values = 2n ** BigInt(width.bits)
  const parse = width.signed ? bigintIn(-values / 2n, values / 2n - 1n) : bigintIn(0n, values - 1n)
  return { expected: `${width.signed ? 'i' : 'u'}${width.bits}`, parse: (text) => narrowed(parse(text)) }
}

/** A number while that is exact, and a bigint beyond. */
export function narrowed(value: unknown): unknown {
  return typeof value === 'bigint' && value <= 9007199254740991n && value >= -9007199254740991n
    ? Number(value)
    : value
}
