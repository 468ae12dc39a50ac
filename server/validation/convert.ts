import { isMapping } from '../manifest/located.js'
import { listOf } from '../http/body/form.js'
import { UploadedFile } from '../http/body/uploaded-file.js'
import { parseBoolean } from '../manifest/units.js'
import { parseNumber, type FieldType } from '../plan/rules.js'

/** Gives the value as its type, or nothing if it is not of that type. `inForm` also covers a query. */
type Converter = (value: unknown, inForm: boolean) => unknown

export function isRecord(value: unknown): value is Record<string, unknown> {
  return isMapping(value) && !(value instanceof UploadedFile)
}

export function isBlank(value: unknown): boolean {
  return (
    typeof value === 'string' &&
    !(value.charCodeAt(0) > 32 && value.charCodeAt(0) < 127) &&
    value.trim() === ''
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
  object: (value, inForm) =>
    isRecord(value) ? value : inForm && Array.isArray(value) ? { ...value } : undefined,
  file: (value) => (value instanceof UploadedFile ? value : undefined),
}

/** An address or a date is no free text: the space that a phone's keyboard adds is not part of it. */
export function toFormatted(value: unknown): string | undefined {
  if (typeof value !== 'string') return undefined
  const trimmed = value.trim()
  return trimmed !== value && /[\r\n]/.test(value) ? value : trimmed
}
