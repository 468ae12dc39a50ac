import { parseJson, stringify } from '../json.js'
import { parseBoolean } from '../manifest/units.js'
import { narrowed, type Column } from './column.js'

/** Null never reaches one. A value that does not fit its column, as SQLite allows, stays as it is. */
export type Conversion = (value: unknown) => unknown

const TIMESTAMP = /^(\d{4}-\d\d-\d\d)(?:[T ](\d\d:\d\d(?::\d\d(?:\.\d+)?)?) ?(Z|[+-]\d\d(?::?\d\d)?)?)?$/i

/** Text without a zone is UTC. A number counts milliseconds, as knex writes to SQLite, or else seconds. */
export function toDate(value: unknown): unknown {
  if (typeof value === 'number' || typeof value === 'bigint') {
    return new Date(Math.abs(Number(value)) < 1e10 ? Number(value) * 1000 : Number(value))
  }
  const [, day, time = '00:00', zone = 'Z'] = (typeof value === 'string' && TIMESTAMP.exec(value)) || []
  const date = new Date(`${day}T${time}${zone.length === 3 ? `${zone}:00` : zone.toUpperCase()}`)
  return Number.isNaN(date.getTime()) ? value : date
}

/** In UTC, as `CURRENT_TIMESTAMP` writes it, so that on SQLite the two compare and sort together. */
export function timestampText(date: Date): string {
  return date
    .toISOString()
    .replace('T', ' ')
    .replace(/(\.000)?Z$/, '')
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

/** Rounds the decimal digits, half away from zero as the databases do, and not a double near them. */
function toDecimal(scale: number | undefined): Conversion {
  const digits = {
    minimumFractionDigits: Math.min(scale ?? 0, 20),
    maximumFractionDigits: Math.min(scale ?? 20, 20),
  }
  const format = new Intl.NumberFormat('en', { ...digits, useGrouping: false, signDisplay: 'negative' })
  return (value) => {
    const text = String(value)
    const isDone = typeof value === 'string' && (scale === undefined || text.split('.')[1]?.length === scale)
    return isDone || !/^-?[\d.]+(e[+-]?\d+)?$/.test(text) ? value : format.format(text as `${number}`)
  }
}

/** From what a driver gives to what a row holds. */
export function decoderFor({ kind, scale, parsed }: Column): Conversion {
  if (kind === 'decimal') return toDecimal(scale)
  if (kind === 'json') return parsed ? (value) => value : toJson
  if (kind === 'number') return (value) => (Number.isNaN(Number(value)) ? value : Number(value))
  if (kind === 'string') return (value) => (typeof value === 'object' ? value : String(value))
  const decoders: Partial<Record<Column['kind'], Conversion>> = {
    boolean: toBoolean,
    integer: toInteger,
    date: toDay,
    datetime: toDate,
  }
  return decoders[kind] ?? narrowed
}

/** From what a row holds to what a driver takes. */
export function encoderFor({ kind, scale }: Column): Conversion | undefined {
  if (kind === 'json') return (value) => stringify(value)
  if (kind === 'decimal') return toDecimal(scale)
  if (kind === 'boolean') return toBoolean
  if (kind === 'uuid') return (value) => String(value).toLowerCase()
  return kind === 'date' ? toDay : kind === 'datetime' ? toDate : undefined
}
