import { UploadedFile } from '../http/body/uploaded-file.js'
import { formatSize, parseSize } from '../manifest/units.js'
import { converterOf, isBlank, isEmpty, parseNumber } from './convert.js'
import { fieldAt, isNumeric, labelOf, ruleOf, type Field, type FieldType } from './field.js'
import type { Check, JsonSchema, Problem, RuleKind, Setting } from './kind.js'
import { holds, type Order } from './order.js'
import { OtherField, problemWithOthers } from './other-field.js'
import { coversLimit, limitOf, problemWithLimits, SIZE_ORDERS, sizeSchema } from './sizes.js'

export const gt = comparisonRule('gt', 'greater than', 'more than')
export const gte = comparisonRule('gte', 'greater than or equal to', 'at least')
export const lt = comparisonRule('lt', 'less than', 'fewer than')
export const lte = comparisonRule('lte', 'less than or equal to', 'at most')

function comparisonRule(name: keyof typeof SIZE_ORDERS, ofValues: string, ofCounts: string): RuleKind {
  const order = SIZE_ORDERS[name]

  function limitMessage(limit: string, type: FieldType): string {
    const unit = UNITS[type]
    if (unit) return `must have ${ofCounts} ${limit} ${unit}${limit === '1' ? '' : 's'}`
    return `must be ${ofValues} ${type === 'file' ? formatSize(limitOf(limit, type)) : limit}`
  }

  function fieldMessage(key: string, type: FieldType): string {
    const unit = UNITS[type]
    if (!unit) return `must be ${ofValues} ${labelOf(key)}`
    // "more items than", or "at least as many items as".
    const amount = order.isStrict ? ofCounts.replace(' ', ` ${unit}s `) : `${ofCounts} as many ${unit}s as`
    return `must have ${amount} ${labelOf(key)}`
  }

  return {
    checks: ['scalar', 'string', 'integer', 'number', 'array', 'object', 'file'],
    takes: [1, 1],
    example: `${name}:10`,
    limitsSize: true,
    comparesFields: true,
    readsField: ([bound = '']) => (isLimit(bound) ? undefined : bound),

    assumes([bound = ''], root) {
      const other = fieldAt(root, bound)
      return isLimit(bound) || (other && isNumeric(other.type)) ? 'number' : undefined
    },

    problem: ([bound = ''], type, setting) =>
      isLimit(bound) ? problemWithLimits([bound], type) : problemWithField(bound, setting),

    schema: ([bound = ''], type) =>
      isLimit(bound) ? schemaOf(order, limitOf(bound, type), type) : undefined,

    check([bound = ''], type, setting) {
      if (!isLimit(bound)) return againstField(order, bound, setting)
      const limit = limitOf(bound, type)
      return (value) => holds(order, sizeOf(value, setting.field), limit)
    },

    message: ([bound = ''], type) => (isLimit(bound) ? limitMessage(bound, type) : fieldMessage(bound, type)),

    needsWords: ([bound = ''], type) => type === 'file' || !isLimit(bound),

    covers: coversLimit(order),
  }
}

const UNITS: Partial<Record<FieldType, string>> = { string: 'character', array: 'item', object: 'item' }

/** A number or a file's size, and so no field's key. */
function isLimit(bound: string): boolean {
  return parseNumber(bound) !== undefined || parseSize(bound) !== undefined
}

function schemaOf({ isLower, isStrict }: Order, limit: number, type: FieldType): JsonSchema | undefined {
  if (isStrict && isNumeric(type)) return { [isLower ? 'exclusiveMinimum' : 'exclusiveMaximum']: limit }
  const step = isStrict ? 1 : 0
  if (isStrict && !isLower && limit === 0) return { not: {} }
  return sizeSchema(isLower ? { low: limit + step } : { high: limit - step }, type)
}

function problemWithField(key: string, setting: Setting): Problem | undefined {
  const problem = problemWithOthers([key], setting)
  const [own, other] = [setting.field.type, fieldAt(setting.root, key)?.type]
  if (problem || other === undefined || areComparable(own, other)) return problem
  return { why: `it is of type ${own}, and \`${key}\` is of type ${other}`, hint: 'give both the same type' }
}

function areComparable(a: FieldType, b: FieldType): boolean {
  const isPlain = (type: FieldType): boolean => type === 'string' || type === 'scalar' || isNumeric(type)
  if (a === 'scalar' || b === 'scalar') return isPlain(a) && isPlain(b)
  return a === b || (isNumeric(a) && isNumeric(b))
}

/** As in Laravel, it fails when the other field is missing or of another type. */
function againstField(order: Order, key: string, setting: Setting): Check {
  const { field } = setting
  const other = new OtherField(key, setting)
  const measured = other.field ?? field
  const measureOf = (value: unknown, of: Field): { number?: number; size: number } => ({
    number: field.type === 'string' ? undefined : numberIn(value),
    size: sizeOf(value, of),
  })
  const bound = other.orDefault((sent, inForm) => {
    const value = isEmpty(sent) && !Array.isArray(sent) ? undefined : converterOf(measured)(sent, inForm)
    const isAlike = field.type !== 'string' || typeof value === 'string'
    return value === undefined || !isAlike ? undefined : measureOf(value, measured)
  })
  return (value, _refused, _sent, frame) => {
    const [own, limit] = [measureOf(value, field), bound(frame)]
    if (!limit || (own.number === undefined) !== (limit.number === undefined)) return false
    return holds(order, own.number ?? own.size, limit.number ?? limit.size)
  }
}

function numberIn(value: unknown): number | undefined {
  if (typeof value === 'string') return parseNumber(value)
  return typeof value === 'number' || typeof value === 'bigint' ? Number(value) : undefined
}

function sizeOf(value: unknown, { items }: Field): number {
  if (typeof value === 'string') return [...value].length
  if (value instanceof UploadedFile) return value.size
  if (typeof value !== 'object' || value === null) return Number(value)
  const dropsBlanks = items && !ruleOf(items, 'nullable') && !ruleOf(items, 'default')
  return Object.values(value).filter((item) => !dropsBlanks || !isBlank(item)).length
}
