import type { FieldType } from './field.js'
import type { RuleKind } from './kind.js'

export const string: RuleKind = { type: 'string' }
export const integer: RuleKind = { type: 'integer', implies: ['number'] }
export const int: RuleKind = { type: 'integer', amountsTo: () => [{ name: 'integer', args: [] }] }
export const number: RuleKind = { type: 'number' }
export const numeric: RuleKind = { type: 'number', amountsTo: () => [{ name: 'number', args: [] }] }
export const boolean: RuleKind = { type: 'boolean' }
export const bool: RuleKind = { type: 'boolean', amountsTo: () => [{ name: 'boolean', args: [] }] }
export const array: RuleKind = { type: 'array' }
export const object: RuleKind = { type: 'object' }
export const file: RuleKind = { type: 'file' }

/** The named request's rules are applied by `validation/reader.ts`. */
export const nested: RuleKind = {
  type: 'object',
  takes: [1, 1],
  example: 'nested:Address',
  keepsSpelling: true,
}

/** By type and not by rule, since a field may have a type that no rule declares. Each continues "The email field …". */
export const TYPE_MESSAGES: Record<FieldType, string> = {
  string: 'must be a string',
  scalar: 'must be a string or a number',
  integer: 'must be an integer',
  number: 'must be a number',
  boolean: 'must be true or false',
  array: 'must be a list',
  object: 'must be an object',
  file: 'must be a file',
}
