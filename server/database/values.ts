// The conversions of single values, by the kind of their column.

import { parseJson, stringify } from '../json.js'
import { parseBoolean } from '../manifest/units.js'
import { losesDigits } from '../digits.js'
import { UUID } from '../routing/param-parsers.js'
import { narrowed, type Column } from './column.js'
import { unstorable } from './query-errors.js'

/** Null never reaches one. A value that does not fit its column, as SQLite allows, stays as it is. */
export type Conversion = (value: unknown) => unknown

const TIMESTAMP = /^(\d{4}-\d\d-\d\d)(?:[T ](\d\d:\d\d(?::\d\d(?:\.\d+)?)?) ?(Z|[+-]\d\d(?::?\d\d)?)?)?$/i

/** As seconds this is in the year 2286, and as milliseconds in April 1970. */
const MOST_SECONDS = 1e10

/** Text without a zone is UTC. A number counts milliseconds, as knex writes to SQLite, or else seconds. */
export function toDate(value: unknown): unknown {
  if (typeof value === 'number' || typeof value === 'bigint') {
    const count = Number(value)
    return new Date(Math.abs(count) < MOST_SECONDS ? count * 1000 : count)
  }
  const [, day, time = '00:00', zone = 'Z'] = (typeof value === 'string' && TIMESTAMP.exec(value)) || []
  const offset = zone.length === '+02'.length ? `${zone}:00` : zone.toUpperCase()
  const date = new Date(`${day}T${time}${offset}`)
  return Number.isNaN(date.getTime()) ? value : date
}

/** In UTC, as `CURRENT_TIMESTAMP` writes it, so that on SQLite the two compare and sort together. */
export function timestampText(date: Date): string {
  return date
    .toISOString()
    .replace('T', ' ')
    .replace(/(\.000)?Z$/, '')
}

/** As a model, PostgreSQL or `toISOString` writes a moment in UTC, on a day that is sure to be in the calendar. */
const PLAIN_MOMENT =
  /^\d{4}-(?:(?:0[1-9]|1[0-2])-(?:0[1-9]|1\d|2[0-8])|(?:0[13-9]|1[0-2])-(?:29|30))[T ](?:[01]\d|2[0-3]):[0-5]\d:[0-5]\d(?:\.(\d{1,6}))?(?:Z|\+00)?$/

/** Gives the same JSON as `toDate`. Making a `Date` of stored text and text of that again is a fifth of a list's time. */
export function toJsonMoment(value: unknown): unknown {
  const [text, fraction = ''] = (typeof value === 'string' && PLAIN_MOMENT.exec(value)) || []
  if (text === undefined) return toDate(value)
  if (fraction.length === 3 && text[10] === 'T' && text.endsWith('Z')) return text
  return `${text.slice(0, 10)}T${text.slice(11, 19)}.${fraction.padEnd(3, '0').slice(0, 3)}Z`
}

function toDay(value: unknown): unknown {
  if (typeof value === 'string') return TIMESTAMP.exec(value)?.[1] ?? value
  const date = toDate(value)
  return date instanceof Date ? date.toISOString().slice(0, 10) : value
}

function toBoolean(value: unknown): unknown {
  if (typeof value === 'string') return parseBoolean(value) ?? value
  return Buffer.isBuffer(value) ? value[0] !== 0 : Boolean(value)
}

const textsOfObjects = new WeakMap<object, string>()

/** Notes the text that a driver made an object of, for a column that is cast to `string`. */
export function withText(value: object, text: string): object {
  textsOfObjects.set(value, text)
  return value
}

function toText(value: unknown): unknown {
  return typeof value === 'object' ? (textsOfObjects.get(value!) ?? value) : String(value)
}

/** PostgreSQL fills a `char(n)` up with spaces, which it does not count as part of the value. */
function withoutPadding(value: unknown): unknown {
  const text = String(value)
  let end = text.length
  while (text[end - 1] === ' ') end--
  return text.slice(0, end)
}

/** MySQL's may be a duration too, as in `-100:00:00`. */
const TIME = /^(-?)(\d{1,3}):([0-5]\d)(?::([0-5]\d)(\.\d{1,6})?)?$/

/** As PostgreSQL writes a time: with seconds, and with no zeros at the end of a fraction. Nothing for what is no time. */
export function timeText(text: string): string | undefined {
  const [, sign, hours, minutes, seconds = '00', fraction = ''] = TIME.exec(text) ?? []
  if (hours === undefined) return undefined
  return `${sign}${hours.padStart(2, '0')}:${minutes}:${seconds}${fraction.replace(/\.?0*$/, '')}`
}

/** MySQL fills a fraction up to the column's precision. */
function withShortFraction(value: unknown): unknown {
  return timeText(String(value)) ?? value
}

function textDecoder({ variant, scale }: Column): Conversion {
  if (variant === 'padded') return withoutPadding
  return variant === 'time' && scale ? withShortFraction : toText
}

function toNumber(value: unknown): unknown {
  return Number.isNaN(Number(value)) ? value : Number(value)
}

function toInteger(value: unknown): unknown {
  return narrowed(typeof value === 'string' && /^-?\d{1,40}$/.test(value) ? BigInt(value) : value)
}

function toJson(value: unknown): unknown {
  try {
    return typeof value === 'string' ? parseJson(value) : narrowed(value)
  } catch {
    return value
  }
}

const DECIMAL = /^([+-]?)(?=\.?\d)(\d*)\.?(\d*)(?:e([+-]?\d{1,3}))?$/i
/** PostgreSQL takes the most digits, and a longer text is not worth making a bigint of. */
const LONGEST_DECIMAL = 2000

/** Rounds the decimal digits, half away from zero as the databases do, and not a double near them. */
function toDecimal(scale: number | undefined): Conversion {
  return (value) => {
    const text = String(value)
    const isDone = typeof value === 'string' && (scale === undefined || text.split('.')[1]?.length === scale)
    const [, sign, whole, fraction = '', exponent = '0'] =
      (text.length < LONGEST_DECIMAL && DECIMAL.exec(text)) || []
    if ((isDone && !/e/i.test(text)) || whole === undefined) return value
    const places = fraction.length - Number(exponent)
    const wanted = scale ?? Math.max(0, places)
    const digits = String(shifted(BigInt(whole + fraction), wanted - places)).padStart(wanted + 1, '0')
    const rounded = wanted === 0 ? digits : `${digits.slice(0, -wanted)}.${digits.slice(-wanted)}`
    return sign === '-' && /[1-9]/.test(digits) ? `-${rounded}` : rounded
  }
}

/** Times a power of ten, rounded to a whole number. */
function shifted(digits: bigint, power: number): bigint {
  const factor = 10n ** BigInt(Math.abs(power))
  return power >= 0 ? digits * factor : (digits + factor / 2n) / factor
}

/** A float has about fifteen digits, and a decimal with more would read back as another. */
function decimalEncoder({ name, scale, keepsFloats }: Column): Conversion {
  const round = toDecimal(scale)
  if (!keepsFloats) return round
  return (value) => {
    const text = round(value)
    if (typeof text !== 'string' || /^-?\d{1,18}$/.test(text) || !losesDigits(text)) return text
    // The float's further digits do no harm where the scale rounds them away.
    if (scale !== undefined && round(Number(text)) === text) return text
    throw unstorable([name])
  }
}

const UUID_BYTES = 16

function toUuidText(value: unknown): unknown {
  if (!Buffer.isBuffer(value)) return narrowed(value)
  if (value.length !== UUID_BYTES) return value.toString()
  return value.toString('hex').replace(/^(.{8})(.{4})(.{4})(.{4})/, '$1-$2-$3-$4-')
}

export function toUuidBytes(value: unknown): unknown {
  return typeof value === 'string' && UUID.test(value) ? Buffer.from(value.replaceAll('-', ''), 'hex') : value
}

/** Converts the items of a list, and of the lists in it. */
function eachItem(convert: Conversion): Conversion {
  const visit = (value: unknown): unknown => {
    if (Array.isArray(value)) return value.map(visit)
    return value === null ? null : convert(value)
  }
  return visit
}

function listDecoder({ item, split }: Column): Conversion {
  const decodeItems = eachItem(decoderFor(item!))
  return (value) => decodeItems(typeof value === 'string' && /^[{[]/.test(value) ? split!(value) : value)
}

function listEncoder({ item }: Column): Conversion | undefined {
  const encode = encoderFor(item!)
  if (!encode) return undefined
  // A list inside a list of JSON values is one such value, and no further dimension.
  const encodeItem =
    item!.kind === 'json' ? (it: unknown) => (it === null ? null : encode(it)) : eachItem(encode)
  return (value) => (Array.isArray(value) ? value.map(encodeItem) : value)
}

/** From what a driver gives to what a row holds. */
export function decoderFor(column: Column): Conversion {
  switch (column.kind) {
    case 'string':
      return textDecoder(column)
    case 'integer':
      return toInteger
    case 'number':
      return toNumber
    case 'decimal':
      return toDecimal(column.scale)
    case 'boolean':
      return toBoolean
    case 'date':
      return toDay
    case 'datetime':
      return toDate
    case 'uuid':
      return toUuidText
    case 'json':
      return column.parsed ? (value) => value : toJson
    case 'list':
      return listDecoder(column)
    default:
      return narrowed
  }
}

/** From what a row holds to what a driver takes. */
export function encoderFor(column: Column): Conversion | undefined {
  if (column.kind === 'list') return listEncoder(column)
  if (column.kind === 'json') return (value) => stringify(value)
  if (column.kind === 'uuid' && !column.keepsBytes) return (value) => String(value).toLowerCase()
  if (column.kind === 'decimal') return decimalEncoder(column)
  return operandEncoderFor(column)
}

/** For a value that a column is compared with. Unlike one that is stored, it is never rounded. */
export function operandEncoderFor({ kind, keepsBytes }: Column): Conversion | undefined {
  if (kind === 'boolean') return toBoolean
  if (kind === 'date') return toDay
  if (kind === 'datetime') return toDate
  return kind === 'uuid' && keepsBytes ? toUuidBytes : undefined
}
