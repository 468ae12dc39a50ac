import { isSubset } from './choices.js'
import { isEmpty } from './convert.js'
import { dateFormatOf, isNumericFormat, offsetIn, problemWithFormat } from './date-format.js'
import { fieldAt, isInsideNested, labelOf, ruleOf, type Field, type Frame } from './field.js'
import { RULE_FORMATS } from './formats.js'
import type { Problem, RuleKind, Setting } from './kind.js'
import { ABOVE, AT_LEAST, AT_MOST, BELOW, holds, isWithin } from './order.js'
import { OtherField, problemWithOthers } from './other-field.js'

const DAY_MS = 86_400_000

/** From the earliest to the latest. A day starts at midnight, UTC. */
const MOMENTS = new Map<string, (now: number) => number>([
  ['yesterday', (now) => now - (now % DAY_MS) - DAY_MS],
  ['today', (now) => now - (now % DAY_MS)],
  ['now', (now) => now],
  ['tomorrow', (now) => now - (now % DAY_MS) + DAY_MS],
])

const ORDERS = { after: ABOVE, after_or_equal: AT_LEAST, before: BELOW, before_or_equal: AT_MOST }
type OrderName = keyof typeof ORDERS

/** Gives milliseconds since 1970, or nothing for what is no date. */
type DateReader = (value: unknown) => number | undefined

export const dateFormat: RuleKind = {
  checks: ['string', 'integer'],
  takes: [1, Infinity],
  example: 'date_format:d/m/Y',
  trims: true,
  takesNumbers: (formats) => formats.some(isNumericFormat),
  problem: (formats) => formats.map(problemWithFormat).find(Boolean),
  schema: (formats, type) =>
    type === 'string'
      ? { pattern: `^(?:${formats.map((it) => dateFormatOf(it).pattern).join('|')})$` }
      : undefined,
  check(formats) {
    const readers = formats.map(dateFormatOf)
    return (value) => readers.some(({ read }) => read(String(value)) !== undefined)
  },
  message: (formats) => `must be a date in the format ${formats.join(' or ')}`,
  needsWords: true,
  isAsStrict: isSubset,
}

export const after = orderRule('after')
export const afterOrEqual = orderRule('after_or_equal')
export const before = orderRule('before')
export const beforeOrEqual = orderRule('before_or_equal')

function orderRule(name: OrderName): RuleKind {
  const order = ORDERS[name]
  const relation = `${order.isLower ? 'after' : 'before'}${order.isStrict ? '' : ' or equal to'}`
  return {
    checks: ['string', 'integer'],
    takes: [1, 1],
    example: `${name}:today`,
    trims: true,
    problem: ([bound = ''], _type, setting) => problemWithBound(bound, setting),
    comparesFields: true,
    readsField: ([bound = '']) => (MOMENTS.has(bound) ? undefined : bound),

    check([written = ''], _type, setting) {
      const read = dateReaderOf(setting.field)
      const boundIn = boundReaderOf(written, setting)
      return (value, _refused, _sent, frame) => {
        const [instant, bound] = [read(value), boundIn(frame)]
        return instant !== undefined && (bound === undefined || holds(order, instant, bound))
      }
    },

    message: ([bound = '']) => `must be a date ${relation} ${labelOf(bound)}`,
    needsWords: true,

    covers: ([bound = ''], { name: oldName, args: [old = ''] }, field) =>
      Object.hasOwn(ORDERS, oldName) &&
      isWithin(order, ORDERS[oldName as OrderName], gapBetween(bound, old, field)),
  }
}

function problemWithBound(bound: string, setting: Setting): Problem | undefined {
  const { field, root } = setting
  if (field.type === 'integer' && !ruleOf(field, 'date_format')) {
    return {
      why: 'an integer is a date only by a `date_format`',
      hint: 'to compare numbers, use `gt` or `lt`',
    }
  }
  if (MOMENTS.has(bound) || dateReaderOf(field)(bound) !== undefined) return undefined
  const problem = problemWithOthers([bound], setting)
  if (fieldAt(root, bound) || isInsideNested(root, bound)) return problem
  return {
    why: `\`${bound}\` is neither a field nor a date`,
    hint:
      problem?.hint ?? 'a date is written like `2024-01-31`, or is `now`, `today`, `tomorrow` or `yesterday`',
  }
}

/** It gives nothing while the other field is missing, and NaN, which no date passes, when that is no date. */
function boundReaderOf(bound: string, setting: Setting): (frame: Frame) => number | undefined {
  const moment = MOMENTS.get(bound)
  if (moment) return () => moment(Date.now())
  const fixed = dateReaderOf(setting.field)(bound)
  if (fixed !== undefined) return () => fixed
  const other = new OtherField(bound, setting)
  const hasOwnFormat = other.field?.rules.some(({ name }) =>
    ['date_format', 'date', 'datetime'].includes(name),
  )
  const read = dateReaderOf(hasOwnFormat ? other.field! : setting.field)
  return other.orDefault((sent) => (isEmpty(sent) ? undefined : (read(sent) ?? NaN)))
}

/** By the field's `date_format`, or else as `date` and `datetime` have it. */
function dateReaderOf(field: Field): DateReader {
  const formats = ruleOf(field, 'date_format')?.args ?? []
  // A stored time has its seconds, whatever it was sent like.
  const all = formats.length > 0 ? [...formats, 'H:i:s'] : []
  const readers = [...all.map((it) => dateFormatOf(it).read), readIso]
  return (value) => {
    if (typeof value !== 'string' && typeof value !== 'number') return undefined
    const text = String(value).trim()
    return readers.map((read) => read(text)).find((instant) => instant !== undefined)
  }
}

/** A time without a zone is in UTC. */
function readIso(text: string): number | undefined {
  if (!RULE_FORMATS.date(text) && !RULE_FORMATS['date-time'](text)) return undefined
  const time = text.slice(11)
  const [hours = 0, minutes = 0, seconds = 0] = /^[\d:.]*/.exec(time)![0].split(':').map(Number)
  return Date.parse(text.slice(0, 10)) + ((hours * 60 + minutes) * 60 + seconds) * 1000 - offsetIn(time)
}

/** Positive when the bound is always later than the old one, and NaN when that depends on the request. */
function gapBetween(bound: string, old: string, field: Field): number {
  if (bound === old) return 0
  const moments = [...MOMENTS.keys()]
  if (MOMENTS.has(bound) && MOMENTS.has(old)) return moments.indexOf(bound) - moments.indexOf(old)
  const read = dateReaderOf(field)
  return (read(bound) ?? NaN) - (read(old) ?? NaN)
}
