import { parseBoolean } from '../manifest/units.js'
import { bigintIn, matching, typeParser, type Parser } from '../routing/param-parsers.js'
import { narrowed, type Column } from './column.js'
import { timestampText, toDate } from './values.js'

/** Reads text as a value that the column could hold, so that no other is ever sent to the database. */
export function keyParser({ kind, width = { bits: 64, signed: true } }: Column): Parser {
  switch (kind) {
    case 'integer':
      return integerParser(width)
    case 'decimal':
    case 'number':
      return matching('number', /^-?\d{1,1000}(\.\d{1,1000})?$/)
    case 'uuid':
      return uuidParser()
    case 'date':
      return matching('date', /^\d{4}-\d\d-\d\d$/)
    case 'datetime':
      return { expected: 'datetime', parse: momentKey }
    case 'boolean':
      return { expected: 'boolean', parse: booleanKey }
    default:
      return matching('text', /^[^\0]*$/)
  }
}

function integerParser({ bits, signed }: NonNullable<Column['width']>): Parser {
  const values = 2n ** BigInt(bits)
  const parse = signed ? bigintIn(-values / 2n, values / 2n - 1n) : bigintIn(0n, values - 1n)
  // Most keys are short, and need no bigint to be checked.
  const isSureToFit = (text: string): boolean => bits >= 32 && /^\d{1,9}$/.test(text)
  return {
    expected: `${signed ? 'i' : 'u'}${bits}`,
    parse: (text) => (isSureToFit(text) ? Number(text) : narrowed(parse(text))),
  }
}

function uuidParser(): Parser {
  const { expected, parse } = typeParser('uuid')
  return { expected, parse: (text) => parse(text.toLowerCase()) }
}

function momentKey(text: string): string | undefined {
  const date = toDate(text)
  return date instanceof Date ? timestampText(date) : undefined
}

/** Every database takes these two digits for a boolean. */
function booleanKey(text: string): string | undefined {
  const flag = parseBoolean(text)
  if (flag === undefined) return undefined
  return flag ? '1' : '0'
}
