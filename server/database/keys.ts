import { parseBoolean } from '../manifest/units.js'
import { bigintIn, matching, typeParser, type Parser } from '../plan/param-parsers.js'
import { narrowed, type Column } from './column.js'
import { timestampText, toDate } from './values.js'

/** Reads text as a value that the column could hold, so that no other is ever sent to the database. */
export function keyParser({ kind, width = { bits: 64, signed: true } }: Column): Parser {
  if (kind === 'uuid') {
    const { expected, parse } = typeParser('uuid')
    return { expected, parse: (text) => parse(text.toLowerCase()) }
  }
  if (kind === 'decimal' || kind === 'number') return matching('number', /^-?\d{1,60}(\.\d{1,60})?$/)
  if (kind === 'date') return matching('date', /^\d{4}-\d\d-\d\d$/)
  if (kind === 'boolean')
    return { expected: 'boolean', parse: (text) => ({ true: '1', false: '0' })[String(parseBoolean(text))] }
  if (kind === 'datetime')
    return {
      expected: 'datetime',
      parse: (text) => [toDate(text)].filter((it) => it instanceof Date).map(timestampText)[0],
    }
  if (kind !== 'integer') return matching('text', /^[^\0]*$/)

  const values = 2n ** BigInt(width.bits)
  const parse = width.signed ? bigintIn(-values / 2n, values / 2n - 1n) : bigintIn(0n, values - 1n)
  return { expected: `${width.signed ? 'i' : 'u'}${width.bits}`, parse: (text) => narrowed(parse(text)) }
}
