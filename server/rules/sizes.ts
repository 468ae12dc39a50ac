import type { UploadedFile } from '../http/body/uploaded-file.js'
import { formatSize, parseSize } from '../manifest/units.js'
import { parseNumber } from './convert.js'
import { isNumeric, type FieldType } from './field.js'
import type { JsonSchema, Problem, RuleKind } from './kind.js'
import { ABOVE, AT_LEAST, AT_MOST, BELOW, isWithin, type Order } from './order.js'

type Bounds<Limit> = { low?: Limit; high?: Limit }

/** JSON Schema's keywords for the low and the high bound. A file has none. */
const KEYWORDS: Partial<Record<FieldType, [low: string, high: string][]>> = {
  string: [['minLength', 'maxLength']],
  integer: [['minimum', 'maximum']],
  number: [['minimum', 'maximum']],
  array: [['minItems', 'maxItems']],
  object: [['minProperties', 'maxProperties']],
  scalar: [
    ['minLength', 'maxLength'],
    ['minimum', 'maximum'],
  ],
}

/** The rules that bound a size on one side. */
export const SIZE_ORDERS = { min: AT_LEAST, gte: AT_LEAST, gt: ABOVE, max: AT_MOST, lte: AT_MOST, lt: BELOW }

export const min: RuleKind = {
  ...sizeRule('at least', ([low]) => ({ low })),
  takes: [1, 1],
  example: 'min:8',
  isAsStrict: ([low], [old]) => amountOf(low) >= amountOf(old),
  covers: coversLimit(AT_LEAST),
}

export const max: RuleKind = {
  ...sizeRule('at most', ([high]) => ({ high })),
  takes: [1, 1],
  example: 'max:100',
  isAsStrict: ([high], [old]) => amountOf(high) <= amountOf(old),
  covers: coversLimit(AT_MOST),
}

export const between: RuleKind = {
  ...sizeRule('between', ([low, high]) => ({ low, high })),
  takes: [2, 2],
  example: 'between:1,10',
  amountsTo: minAndMax,
}

export const size: RuleKind = {
  ...sizeRule('exactly', ([limit]) => ({ low: limit, high: limit })),
  takes: [1, 1],
  example: 'size:2',
  amountsTo: minAndMax,
}

/** What the four have in common. `boundsOf` says which of the limits is which. */
function sizeRule(relation: string, boundsOf: (limits: number[]) => Bounds<number>): RuleKind {
  const boundsFor = (args: string[], type: FieldType): Bounds<number> =>
    boundsOf(args.map((text) => limitOf(text, type)))
  return {
    limitsSize: true,
    problem: problemWithLimits,

    schema: (args, type) => sizeSchema(boundsFor(args, type), type),

    check(args, type) {
      if (type !== 'file') return undefined
      const { low = 0, high = Infinity } = boundsFor(args, type)
      return (file) => (file as UploadedFile).size >= low && (file as UploadedFile).size <= high
    },

    message(args, type) {
      const limits = type === 'file' ? args.map((text) => formatSize(limitOf(text, type))) : args
      const bound = `${relation} ${limits.join(' and ')}`
      const plural = args.at(-1) === '1' ? '' : 's'
      if (type === 'array' || type === 'object') return `must have ${bound} item${plural}`
      return type === 'string' ? `must be ${bound} character${plural}` : `must be ${bound}`
    },

    discreetMessage(type) {
      if (isNumeric(type)) return 'is not of an allowed value'
      return `is not of an allowed ${type === 'string' ? 'length' : 'size'}`
    },
  }
}

export function sizeSchema({ low, high }: Bounds<number>, type: FieldType): JsonSchema | undefined {
  const keywords = KEYWORDS[type]
  if (!keywords) return undefined
  const schema: JsonSchema = {}
  for (const [lowWord, highWord] of keywords) {
    if (low !== undefined) schema[lowWord] = low
    if (high !== undefined) schema[highWord] = high
  }
  return schema
}

/** Holds a rule of this order against any other that bounds a size on one side. */
export function coversLimit(order: Order): RuleKind['covers'] {
  return ([bound], { name, args: [old] }) => {
    if (!Object.hasOwn(SIZE_ORDERS, name)) return false
    const gap = bound === old ? 0 : amountOf(bound) - amountOf(old)
    return isWithin(order, SIZE_ORDERS[name as keyof typeof SIZE_ORDERS], gap)
  }
}

/** Bytes for a file, a value for a number, and otherwise a count. NaN for text that is no such limit. */
export function limitOf(text: string, type: FieldType): number {
  // A bare number counts kilobytes, as it does in Laravel.
  if (type === 'file') return parseSize(/^[\d.]+$/.test(text) ? `${text}kb` : text) ?? NaN
  if (isNumeric(type)) return parseNumber(text) ?? NaN
  return /^\d{1,15}$/.test(text) ? Number(text) : NaN
}

export function problemWithLimits(args: string[], type: FieldType): Problem | undefined {
  if (type === 'boolean') return { why: 'a boolean has no size' }
  const limits = args.map((text) => limitOf(text, type))
  if (!limits.some(Number.isNaN)) {
    return limits[0]! > limits.at(-1)! ? { why: 'the lower limit comes first' } : undefined
  }
  if (type === 'file') return { why: 'the limit must be a size such as `2mb`' }
  return { why: isNumeric(type) ? 'the limit must be a number' : 'the limit must be a whole number' }
}

function minAndMax(args: string[]): { name: string; args: string[] }[] {
  return [
    { name: 'min', args: args.slice(0, 1) },
    { name: 'max', args: args.slice(-1) },
  ]
}

/** Makes two limits comparable without knowing the field's type. */
function amountOf(text = ''): number {
  return /b$/i.test(text) ? (parseSize(text) ?? NaN) / 1024 : Number(text)
}
