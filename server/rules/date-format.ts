// Reads a date by a format of PHP's, such as `d/m/Y H:i`. A text fits only as PHP would write it.

import { escapePattern } from '../manifest/escape-pattern.js'
import type { Problem } from './kind.js'
import { clockOf } from './timezones.js'

const MONTHS = 'January February March April May June July August September October November December'.split(
  ' ',
)
const WEEKDAYS = 'Sunday Monday Tuesday Wednesday Thursday Friday Saturday'.split(' ')
const short = (names: string[]): string[] => names.map((name) => name.slice(0, 3))

/** Hours east of UTC. */
const ABBREVIATIONS: Record<string, number> = {
  ...{ Z: 0, UTC: 0, GMT: 0, WET: 0, WEST: 1, BST: 1, CET: 1, CEST: 2, EET: 2, EEST: 3, MSK: 3 },
  ...{ JST: 9, KST: 9, AEST: 10, AEDT: 11, NZST: 12, NZDT: 13, HST: -10, AKST: -9, AKDT: -8 },
  ...{ PST: -8, PDT: -7, MST: -7, MDT: -6, CST: -6, CDT: -5, EST: -5, EDT: -4 },
}

const OFFSET = '[+-](?:[01][0-9]|2[0-3]):[0-5][0-9]'

/** What each letter matches. */
const LETTERS: Record<string, string> = {
  Y: '[0-9]{4}',
  y: '[0-9]{2}',
  m: '0[1-9]|1[0-2]',
  n: '1[0-2]|[1-9]',
  F: MONTHS.join('|'),
  M: short(MONTHS).join('|'),
  d: '0[1-9]|[12][0-9]|3[01]',
  j: '[12][0-9]|3[01]|[1-9]',
  S: 'st|nd|rd|th',
  z: '[1-9][0-9]{0,2}|0',
  l: WEEKDAYS.join('|'),
  D: short(WEEKDAYS).join('|'),
  H: '[01][0-9]|2[0-3]',
  G: '1[0-9]|2[0-3]|[0-9]',
  h: '0[1-9]|1[0-2]',
  g: '1[0-2]|[1-9]',
  A: 'AM|PM',
  a: 'am|pm',
  i: '[0-5][0-9]',
  s: '[0-5][0-9]',
  v: '[0-9]{3}',
  u: '[0-9]{6}',
  P: OFFSET,
  p: `Z|${OFFSET}`,
  O: OFFSET.replace(']):', '])'),
  T: `${Object.keys(ABBREVIATIONS).join('|')}|${OFFSET}`,
  e: `[A-Z][A-Za-z0-9_/+-]{0,40}|${OFFSET}`,
  U: '-?[1-9][0-9]{0,11}|0',
}

/** PHP writes these but does not read them, or reads them but does not write them. */
const UNREADABLE = 'NwWtLoXxBIZcr!|'

/** The letters that stand for digits. */
const NUMERIC = 'YymndjzHGhgisvuU'

/** The text that each letter matched. */
type Parts = Partial<Record<string, string>>

export interface DateFormat {
  /** The source of a regular expression, without anchors. It does not know the calendar. */
  pattern: string
  /** Milliseconds since 1970. What the format leaves out is that of 1970-01-01 00:00 UTC. */
  read(text: string): number | undefined
}

function tokensOf(format: string): string[] {
  return format.match(/\\?[^]/gu) ?? []
}

/** Whether it writes a number, as `U`, `Ymd` and `U.v` do. */
export function isNumericFormat(format: string): boolean {
  const parts = format.split('.')
  return parts.length <= 2 && [...parts.join('')].every((letter) => NUMERIC.includes(letter))
}

export function problemWithFormat(format: string): Problem | undefined {
  const tokens = tokensOf(format)
  if (tokens.at(-1) === '\\') {
    return { why: 'it ends in a backslash', hint: 'a format with a comma goes in double quotes' }
  }
  const letter = tokens.find((token) => UNREADABLE.includes(token))
  if (letter === undefined) return undefined
  const hint = letter === 'c' ? 'write `Y-m-d\\TH:i:sP`' : `for the character itself, write \`\\${letter}\``
  return { why: `no date can be read by \`${letter}\``, hint }
}

export function dateFormatOf(format: string): DateFormat {
  const tokens = tokensOf(format)
  const isLetter = (token: string): boolean => Object.hasOwn(LETTERS, token)
  const letters = tokens.filter(isLetter)
  const pattern = tokens
    .map((token) => (isLetter(token) ? `(${LETTERS[token]})` : escapePattern(token.replace(/^\\/, ''))))
    .join('')
  const whole = new RegExp(`^${pattern}$`)
  return {
    pattern,
    read(text) {
      const found = whole.exec(text)
      return found ? instantOf(Object.fromEntries(letters.map((it, at) => [it, found[at + 1]]))) : undefined
    },
  }
}

function instantOf(parts: Parts): number | undefined {
  const fraction = Number(`0.${parts.u ?? parts.v ?? 0}`) * 1000
  if (parts.U !== undefined) return Number(parts.U) * 1000 + fraction
  const [day, hour] = [dayOf(parts), hourOf(parts)]
  if (day === undefined || hour === undefined) return undefined
  const local = day + ((hour * 60 + Number(parts.i ?? 0)) * 60 + Number(parts.s ?? 0)) * 1000
  const offset = offsetOf(parts.P ?? parts.p ?? parts.O ?? parts.T ?? parts.e ?? 'UTC', local)
  return offset === undefined ? undefined : local - offset + fraction
}

/** The midnight at which the day starts. Nothing for a day that the calendar lacks, or that has another weekday or suffix. */
function dayOf({ Y, y = '70', m, n, F, M, d, j, S, z, l, D }: Parts): number | undefined {
  const year = Number(Y ?? Number(y) + (Number(y) < 70 ? 2000 : 1900))
  const monthName = F?.slice(0, 3) ?? M
  const month = monthName ? short(MONTHS).indexOf(monthName) : Number(m ?? n ?? 1) - 1
  const day = Number(d ?? j ?? 1)
  const date = new Date(0)
  if (z === undefined) date.setUTCFullYear(year, month, day)
  else date.setUTCFullYear(year, 0, Number(z) + 1)

  const exists = z === undefined ? date.getUTCDate() === day : date.getUTCFullYear() === year
  // Without a day, any weekday fits.
  const weekday = (d ?? j ?? z) === undefined ? undefined : (l ?? D)
  const fitsWeekday = weekday === undefined || WEEKDAYS[date.getUTCDay()]!.startsWith(weekday)
  const fitsSuffix = S === undefined || S === suffixOf(day)
  return exists && fitsWeekday && fitsSuffix ? date.getTime() : undefined
}

function suffixOf(day: number): string {
  return day >= 11 && day <= 13 ? 'th' : (['th', 'st', 'nd', 'rd'][day % 10] ?? 'th')
}

function hourOf({ H, G, h, g, A, a }: Parts): number | undefined {
  const hour = Number(H ?? G ?? h ?? g ?? 0)
  const half = A?.toLowerCase() ?? a
  if (half === undefined) return hour
  const meant = (hour % 12) + (half === 'pm' ? 12 : 0)
  // An hour of the 24-hour clock must agree with an AM or PM beside it.
  return (H ?? G) === undefined || meant === hour ? meant : undefined
}

/** Milliseconds east of UTC, where the clocks show `local`. */
function offsetOf(zone: string, local: number): number | undefined {
  if (Object.hasOwn(ABBREVIATIONS, zone)) return ABBREVIATIONS[zone]! * 3_600_000
  if (/^[+-]/.test(zone)) return offsetIn(zone)
  const clock = clockOf(zone)
  // The first answer is for an instant that is off by the offset, which matters near a change of the clocks.
  return clock && offsetIn(clock.format(local - offsetIn(clock.format(local))))
}

/** The offset in a text such as `+02:00`, `-0330` or `+02`, and 0 if it has none. */
export function offsetIn(text: string): number {
  const [, sign = '+', hours = 0, minutes = 0] = /([+-])(\d\d):?(\d\d)?/.exec(text) ?? []
  return (sign === '-' ? -1 : 1) * (Number(hours) * 60 + Number(minutes)) * 60_000
}
