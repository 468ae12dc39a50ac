import { isIP } from 'node:net'
import { fullFormats } from 'ajv-formats/dist/formats.js'
import { UUID } from '../routing/param-parsers.js'
import type { RuleKind } from './kind.js'

const { validate: isCalendarDay } = fullFormats.date as { validate: (text: string) => boolean }
/** Neither the year 0 nor a leap second can be stored by every database. */
const isDate = (text: string): boolean => isCalendarDay(text) && !text.startsWith('0000')
const LABEL = /^[\p{L}\p{N}](?:[\p{L}\p{M}\p{N}-]{0,61}[\p{L}\p{M}\p{N}])?$/u
const LOCAL_PART = /^[\p{L}\p{M}\p{N}!#$%&'*+/=?^_`{|}~-]+(?:\.[\p{L}\p{M}\p{N}!#$%&'*+/=?^_`{|}~-]+)*$/u
const ASCII_EMAIL = /^[\w+-]+(?:\.[\w+-]+)*@[a-z\d]+(?:-[a-z\d]+)*(?:\.[a-z\d]+(?:-[a-z\d]+)*)+$/i
const TIME = /^[Tt ]([01]\d|2[0-3]):[0-5]\d(:[0-5]\d(\.\d+)?)?([Zz]|[+-]([01]\d|2[0-3])(:?[0-5]\d)?)?$/

function isEmail(text: string): boolean {
  if (text.length > 254) return false
  if (text.length < 64 && ASCII_EMAIL.test(text)) return true
  const at = text.lastIndexOf('@')
  const labels = text.slice(at + 1).split('.')
  return (
    at > 0 && LOCAL_PART.test(text.slice(0, at)) && labels.length > 1 && labels.every((it) => LABEL.test(it))
  )
}

/**
 * The formats as rules mean them, which is as people type them: addresses in any script, and a time
 * without seconds or zone, as a browser's `datetime-local` sends it.
 */
export const RULE_FORMATS = {
  email: isEmail,
  uri: (text: string): boolean =>
    /^https?:\/\/[^\s\p{Cc}/\\][^\s\p{Cc}]*$/iu.test(text) && URL.canParse(text),
  uuid: UUID,
  date: isDate,
  'date-time': (text: string): boolean => isDate(text.slice(0, 10)) && TIME.test(text.slice(10)),
}

export const email = formatRule('email', 'must be a valid email address')
export const url = formatRule('uri', 'must be a valid URL')
export const uuid = formatRule('uuid', 'must be a valid UUID')
export const date = formatRule('date', 'must be a valid date, written like 2024-01-31')
export const datetime = formatRule(
  'date-time',
  'must be a valid date and time, written like 2024-01-31T09:30:00Z',
)

function formatRule(format: keyof typeof RULE_FORMATS, message: string): RuleKind {
  return { checks: ['string'], trims: true, schema: () => ({ format }), message, implies: ['string'] }
}

export const ip = addressRule([4, 6], 'IP')
export const ipv4 = addressRule([4], 'IPv4')
export const ipv6 = addressRule([6], 'IPv6')

export const ulid = patternRule('^[0-7][0-9A-HJKMNP-TV-Za-hjkmnp-tv-z]{25}$', 'must be a valid ULID')
export const hexColor = patternRule(
  '^#(?:[0-9A-Fa-f]{3,4}|[0-9A-Fa-f]{6}|[0-9A-Fa-f]{8})$',
  'must be a hexadecimal color, written like #1a2b3c',
)

export const json: RuleKind = {
  checks: ['string'],
  schema: () => ({ contentMediaType: 'application/json' }),
  check: () => (text) => isJson(text as string),
  message: 'must be valid JSON text',
  implies: ['string'],
}

function patternRule(pattern: string, message: string): RuleKind {
  return { checks: ['string'], trims: true, schema: () => ({ pattern }), message, implies: ['string'] }
}

const LONGEST_ADDRESS = 45

function addressRule(versions: number[], label: string): RuleKind {
  const formats = versions.map((version) => ({ format: `ipv${version}` }))
  // Node also takes a zone, as in `fe80::1%eth0`, which means something on one machine only.
  const isAddress = (text: string): boolean =>
    text.length <= LONGEST_ADDRESS && !text.includes('%') && versions.includes(isIP(text))
  return {
    checks: ['string'],
    trims: true,
    schema: () => (formats.length > 1 ? { anyOf: formats } : formats[0]),
    check: () => (text) => isAddress(text as string),
    message: `must be a valid ${label} address`,
    implies: ['string', 'ip'],
  }
}

function isJson(text: string): boolean {
  try {
    JSON.parse(text)
    return true
  } catch {
    return false
  }
}
