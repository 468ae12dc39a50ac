import { fullFormats } from 'ajv-formats/dist/formats.js'
import { UUID } from '../plan/param-parsers.js'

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
