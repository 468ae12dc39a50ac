import { defaultOf, fieldAt, ruleOf, type Field, type Rule } from '../plan/fields.js'
import { parseBoolean } from '../manifest/units.js'
import { CONVERTERS, isBlank } from './convert.js'

/** The request, or nested request, whose rules are being applied. */
export interface Frame {
  root: Field
  /** The data as it was sent. */
  data: unknown
  /** Where that data stands in the whole, such as `address.`. */
  prefix: string
  /** By condition, since a list asks the same for each of its items. */
  verdicts?: Map<string, boolean>
}

function sentAt(data: unknown, steps: string[]): unknown {
  const step = (value: unknown, key: string): unknown =>
    typeof value === 'object' && value !== null && Object.hasOwn(value, key)
      ? Reflect.get(value, key)
      : undefined
  return steps.reduce(step, data)
}

function isEmpty(value: unknown): boolean {
  return (
    value === undefined || value === null || isBlank(value) || (Array.isArray(value) && value.length === 0)
  )
}

/** Whether `required_if` or `required_with` makes the field at `key` required. */
export function applies({ name, args }: Rule, key: string, frame: Frame): boolean {
  const own = key.slice(frame.prefix.length).split('.')
  // A `*` in the other field's key means the item that this field is in.
  const stepsTo = (other: string): string[] =>
    other.split('.').map((step, at) => (step === '*' ? (own[at] ?? step) : step))
  const sent = (other: string): unknown => sentAt(frame.data, stepsTo(other))
  const condition = `${name} ${args.map(stepsTo).join()}`
  const verdicts = (frame.verdicts ??= new Map<string, boolean>())
  if (!verdicts.has(condition)) {
    verdicts.set(
      condition,
      name === 'required_with'
        ? args.some((other) => !isEmpty(sent(other)))
        : hasValue(args, frame.root, sent),
    )
  }
  return verdicts.get(condition)!
}

function hasValue([other = '', ...wanted]: string[], root: Field, sent: (key: string) => unknown): boolean {
  const field = fieldAt(root, other)
  const fallback = field && ruleOf(field, 'default')
  const value = isEmpty(sent(other)) && fallback ? defaultOf(fallback.args[0]!, field.type) : sent(other)
  if (isEmpty(value)) return value !== undefined && wanted.includes('null')
  const converted = field && CONVERTERS[field.type](value, false)
  if (typeof converted === 'boolean') return wanted.some((word) => parseBoolean(word) === converted)
  if (typeof converted === 'number') return wanted.some((word) => Number(word) === converted)
  return typeof value !== 'object' && wanted.includes(String(value))
}

/** What was sent as `password_confirmation` beside `password`. */
export function confirmationOf(key: string, { data, prefix }: Frame): unknown {
  return sentAt(data, `${key.slice(prefix.length)}_confirmation`.split('.'))
}
