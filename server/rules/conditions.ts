import { parseBoolean } from '../manifest/units.js'
import { isSubset } from './choices.js'
import { converterOf, isEmpty } from './convert.js'
import { labelOf, type Field, type Frame } from './field.js'
import type { RuleKind, Setting } from './kind.js'
import { OtherField, problemWithOthers, unknownFieldAmong } from './other-field.js'
import { prohibition } from './presence.js'

type Condition = (frame: Frame) => boolean

/** For a rule that is written `FIELD,VALUE,…`. */
const BY_VALUE: RuleKind = {
  takes: [2, Infinity],
  problem: (args, _type, setting) => problemWithOthers(args.slice(0, 1), setting),
  readsField: ([other]) => other,
}

/** For a rule that is written `FIELD,…`, and that asks more with each field. */
const BY_PRESENCE: RuleKind = {
  takes: [1, Infinity],
  problem: (others, _type, setting) => problemWithOthers(others, setting),
  isAsStrict: (others, old) => isSubset(old, others),
  needsWords: true,
}

export const requiredIf: RuleKind = {
  ...BY_VALUE,
  example: 'required_if:kind,company',
  problem: (args, _type, { root }) => unknownFieldAmong(args.slice(0, 1), root),
  requires: (args, setting) => hasOneOfValues(args, setting, { absentIsNull: false }),
  message: (args) => `is required when ${valuesInWords(args)}`,
  discreetMessage: 'is required',
}

export const requiredUnless: RuleKind = {
  ...BY_VALUE,
  example: 'required_unless:kind,guest',
  requires(args, setting) {
    const isExcused = hasOneOfValues(args, setting, { absentIsNull: true })
    return (frame) => !isExcused(frame)
  },
  message: (args) => `is required unless ${valuesInWords(args)}`,
  discreetMessage: 'is required',
  needsWords: true,
  isAsStrict: (args, old) => args[0] === old[0] && isSubset(args.slice(1), old.slice(1)),
}

export const requiredWith: RuleKind = {
  takes: [1, Infinity],
  example: 'required_with:street',
  problem: (others, _type, { root }) => unknownFieldAmong(others, root),
  requires: (others, setting) => someOf(others, setting, (sent) => !isEmpty(sent)),
  message: (others) => `is required when ${others.map(labelOf).join(' or ')} is present`,
  discreetMessage: 'is required',
}

export const requiredWithout: RuleKind = {
  ...BY_PRESENCE,
  example: 'required_without:phone',
  requires: (others, setting) => someOf(others, setting, isEmpty),
  message: (others) => `is required when ${others.map(labelOf).join(' or ')} is not present`,
  discreetMessage: 'is required',
}

export const prohibitedIf: RuleKind = {
  ...BY_VALUE,
  example: 'prohibited_if:kind,guest',
  gate(args, setting) {
    const applies = hasOneOfValues(args, setting, { absentIsNull: true })
    return (sent, frame) => (applies(frame) ? prohibition(sent) : 'admitted')
  },
  message: (args) => `is prohibited when ${valuesInWords(args)}`,
  discreetMessage: 'is prohibited',
  needsWords: true,
  isAsStrict: (args, old) => args[0] === old[0] && isSubset(old.slice(1), args.slice(1)),
}

export const prohibits: RuleKind = {
  ...BY_PRESENCE,
  example: 'prohibits:coupon',
  comparesFields: true,
  check(others, _type, setting) {
    const hasRival = someOf(others, setting, (sent) => !isEmpty(sent))
    return (value, _refused, _sent, frame) => isEmpty(value) || !hasRival(frame)
  },
  message: (others) => `must not be sent together with ${others.map(labelOf).join(' or ')}`,
  discreetMessage: 'must not be sent together with another field',
}

function valuesInWords([other = '', ...values]: string[]): string {
  return `${labelOf(other)} is ${values.join(' or ')}`
}

function someOf(keys: string[], setting: Setting, test: (sent: unknown) => boolean): Condition {
  const conditions = keys.map((key) => new OtherField(key, setting).asSent(test))
  return (frame) => conditions.some((holds) => holds(frame))
}

function hasOneOfValues(
  [key = '', ...wanted]: string[],
  setting: Setting,
  { absentIsNull }: { absentIsNull: boolean },
): Condition {
  const other = new OtherField(key, setting)
  return other.orDefault((sent, inForm) => {
    if (isEmpty(sent)) return (absentIsNull || sent !== undefined) && wanted.includes('null')
    return isOneOf(wanted, sent, other.field, inForm)
  })
}

function isOneOf(wanted: string[], sent: unknown, field: Field | undefined, inForm: boolean): boolean {
  const converted = field && converterOf(field)(sent, inForm)
  if (typeof converted === 'boolean') return wanted.some((word) => parseBoolean(word) === converted)
  if (typeof converted === 'number') return wanted.some((word) => Number(word) === converted)
  if (typeof converted === 'string') return wanted.includes(converted)
  return typeof sent !== 'object' && wanted.includes(String(sent))
}
