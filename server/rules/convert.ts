import { listOf } from '../http/body/form.js'
import { UploadedFile } from '../http/body/uploaded-file.js'
import { isMapping } from '../manifest/located.js'
import { parseBoolean } from '../manifest/units.js'
import type { Field, FieldType } from './field.js'

/** Gives the value as its type, or nothing if it is not of that type. `inForm` also covers a query. */
type Converter = (value: unknown, inForm: boolean) => unknown

const DECIMAL = /^[+-]?(\d+(\.\d*)?|\.\d+)(e[+-]?\d+)?$/i

/** A number as people type it. A whole number whose digits a double cannot keep is refused. */
export function parseNumber(text: string): number | undefined {
  const trimmed = text.trim()
  // Adding 0 turns -0 into 0.
  const value = DECIMAL.test(trimmed) ? Number(trimmed) + 0 : NaN
  if (!Number.isFinite(value)) return undefined
  const isRounded = Math.abs(value) > Number.MAX_SAFE_INTEGER && !/e/i.test(trimmed)
  return isRounded && String(value) !== trimmed ? undefined : value
}

export function isRecord(value: unknown): value is Record<string, unknown> {
  return isMapping(value) && !(value instanceof UploadedFile)
}

export function isBlank(value: unknown): boolean {
  if (typeof value !== 'string') return false
  // Most texts start with a visible ASCII character, which spares them the trimming.
  const first = value.charCodeAt(0)
  return !(first > 32 && first < 127) && value.trim() === ''
}

/** What `required` refuses. */
export function isEmpty(value: unknown): boolean {
  return (
    value === undefined || value === null || isBlank(value) || (Array.isArray(value) && value.length === 0)
  )
}

function toNumber(value: unknown): number | undefined {
  if (typeof value === 'number') return Number.isFinite(value) ? value : undefined
  return typeof value === 'string' || typeof value === 'bigint' ? parseNumber(String(value)) : undefined
}

export const CONVERTERS: Record<FieldType, Converter> = {
  string: (value) => (typeof value === 'string' ? value : undefined),
  scalar: (value) => (typeof value === 'string' || typeof value === 'bigint' ? value : toNumber(value)),
  number: toNumber,
  integer(value) {
    // The digits decide, since `1.00000000000000001` is a whole number once it is a double.
    if (typeof value === 'string' && !/^\s*[+-]?\d+(\.0*)?\s*$/.test(value)) return undefined
    const number = toNumber(value)
    return Number.isSafeInteger(number) ? number : undefined
  },
  boolean(sent, inForm) {
    // A hidden `0` before a checkbox of the same name is how a form says no.
    const value: unknown = inForm && Array.isArray(sent) && sent.length === 2 ? sent[1] : sent
    if (typeof value === 'boolean') return value
    return typeof value === 'string' || typeof value === 'number' ? parseBoolean(String(value)) : undefined
  },
  array(value, inForm) {
    if (Array.isArray(value)) return value
    if (!inForm) return undefined
    return isRecord(value) ? listOf(value) : [value]
  },
  object(value, inForm) {
    if (isRecord(value)) return value
    return inForm && Array.isArray(value) ? { ...value } : undefined
  },
  file: (value) => (value instanceof UploadedFile ? value : undefined),
}

/** An address or a date is no free text: the space that a phone's keyboard adds is not part of it. */
function toFormatted(value: unknown): string | undefined {
  if (typeof value !== 'string') return undefined
  const trimmed = value.trim()
  // A line break stays, so that the format refuses it.
  return trimmed !== value && /[\r\n]/.test(value) ? value : trimmed
}

const orNumberAsText =
  (toText: Converter): Converter =>
  (value, inForm) =>
    typeof value === 'number' || typeof value === 'bigint' ? String(value) : toText(value, inForm)

export function converterOf({ type, trims, takesNumbers }: Field): Converter {
  const convert = trims ? toFormatted : CONVERTERS[type]
  return takesNumbers ? orNumberAsText(convert) : convert
}
