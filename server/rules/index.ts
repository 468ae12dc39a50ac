// Rules: what each word of `required|email|max:100` means, from its arguments to its message.

import * as characters from './characters.js'
import * as choices from './choices.js'
import * as comparisons from './comparisons.js'
import * as conditions from './conditions.js'
import * as dates from './dates.js'
import * as digits from './digits.js'
import * as equality from './equality.js'
import type { Rule } from './field.js'
import * as files from './files.js'
import * as formats from './formats.js'
import type { RuleKind } from './kind.js'
import * as lookups from './lookups.js'
import * as presence from './presence.js'
import * as sizes from './sizes.js'
import * as texts from './texts.js'
import * as timezones from './timezones.js'
import * as types from './types.js'

export const RULES: Record<string, RuleKind> = {
  required: presence.required,
  sometimes: presence.sometimes,
  nullable: presence.nullable,
  default: presence.defaultValue,
  accepted: presence.accepted,
  present: presence.present,
  filled: presence.filled,
  prohibited: presence.prohibited,
  bail: presence.bail,
  required_if: conditions.requiredIf,
  required_unless: conditions.requiredUnless,
  required_with: conditions.requiredWith,
  required_without: conditions.requiredWithout,
  prohibited_if: conditions.prohibitedIf,
  prohibits: conditions.prohibits,
  confirmed: equality.confirmed,
  same: equality.same,
  different: equality.different,
  distinct: equality.distinct,
  string: types.string,
  integer: types.integer,
  int: types.int,
  number: types.number,
  numeric: types.numeric,
  boolean: types.boolean,
  bool: types.bool,
  array: types.array,
  object: types.object,
  file: types.file,
  nested: types.nested,
  email: formats.email,
  url: formats.url,
  uuid: formats.uuid,
  date: formats.date,
  datetime: formats.datetime,
  ip: formats.ip,
  ipv4: formats.ipv4,
  ipv6: formats.ipv6,
  ulid: formats.ulid,
  hex_color: formats.hexColor,
  json: formats.json,
  timezone: timezones.timezone,
  date_format: dates.dateFormat,
  after: dates.after,
  after_or_equal: dates.afterOrEqual,
  before: dates.before,
  before_or_equal: dates.beforeOrEqual,
  alpha: characters.alpha,
  alpha_num: characters.alphaNum,
  alpha_dash: characters.alphaDash,
  ascii: characters.ascii,
  lowercase: characters.lowercase,
  uppercase: characters.uppercase,
  digits: digits.digits,
  digits_between: digits.digitsBetween,
  decimal: digits.decimal,
  multiple_of: digits.multipleOf,
  regex: texts.regex,
  not_regex: texts.notRegex,
  starts_with: texts.startsWith,
  ends_with: texts.endsWith,
  contains: texts.contains,
  does_not_contain: texts.doesNotContain,
  in: choices.among,
  not_in: choices.notAmong,
  mimes: files.mimes,
  mimetypes: files.mimetypes,
  image: files.image,
  min: sizes.min,
  max: sizes.max,
  between: sizes.between,
  size: sizes.size,
  gt: comparisons.gt,
  gte: comparisons.gte,
  lt: comparisons.lt,
  lte: comparisons.lte,
  unique: lookups.unique,
  exists: lookups.exists,
  custom: lookups.custom,
}

/** Nothing for a name that is no rule's. */
export function ruleNamed(name: string): RuleKind | undefined {
  return Object.hasOwn(RULES, name) ? RULES[name] : undefined
}

/** For a rule of a field tree, which has only known ones. */
export function kindOfRule({ name }: Rule): RuleKind {
  return RULES[name]!
}
