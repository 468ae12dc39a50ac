import type { Source } from '../diagnostics/report.js'

/** `scalar` is text or a number: the type of a field that only `in`, `not_in` or a lookup describes. */
export type FieldType = 'string' | 'scalar' | 'integer' | 'number' | 'boolean' | 'array' | 'object' | 'file'

/** A rule as a field has it. */
export interface Rule {
  name: string
  args: string[]
  /** An environment value is among the arguments, so no message may repeat them. */
  secret?: boolean
  /** The app's own name for the rules that this one is among. */
  namedAs?: string
  source: Source
}

/** The rules of one part of a request, as a tree shaped like its data. */
export interface Field {
  /** As written, such as `items.*.name`. Empty for the root. */
  key: string
  type: FieldType
  /** Its text is no free text, so spaces around it are dropped. */
  trims?: boolean
  /** It is text, though no rule declares that, and a number that is sent becomes text. */
  takesNumbers?: boolean
  /** Empty for a field that only its children's keys imply. */
  rules: Rule[]
  children: Map<string, Field>
  /** What `*` describes: each item of a list, or each value of an object. */
  items?: Field
  source: Source
}

/** The request, or nested request, whose rules are being applied. */
export interface Frame {
  root: Field
  /** The data as it was sent. In an update of a row, the stored values stand in for what was not. */
  data: unknown
  /** The two things that `data` is then made of. */
  update: { sent: unknown; stored: unknown } | undefined
  /** It came as text, from a form or a query string. */
  inForm: boolean
  /** What each `*` in the key of the field that is being read stands for. */
  indexes: string[]
  /** What rules have worked out, since a list asks the same for each of its items. */
  memos?: Map<object, unknown>
}

export function ruleOf(field: Field, name: string): Rule | undefined {
  return field.rules.find((rule) => rule.name === name)
}

/** The member of this name, or else what `*` describes. */
export function fieldInside(field: Field | undefined, name: string): Field | undefined {
  return field?.children.get(name) ?? field?.items
}

export function fieldAt(root: Field, key: string): Field | undefined {
  return key.split('.').reduce(fieldInside, root)
}

/** A field and all below it. */
export function allFields(field: Field): Field[] {
  const inside = [...field.children.values()]
  if (field.items) inside.push(field.items)
  return [field, ...inside.flatMap(allFields)]
}

export function isInsideNested(root: Field, key: string): boolean {
  return allFields(root).some((field) => ruleOf(field, 'nested') && key.startsWith(`${field.key}.`))
}

export function wildcardsIn(key: string): number {
  return key.split('.').filter((step) => step === '*').length
}

export function isNumeric(type: FieldType): boolean {
  return type === 'integer' || type === 'number'
}

const LONGEST_KEY = 500

/** A key may hold a client's own text, and each of a hundred errors repeats it. */
export function shortKey(key: string): string {
  return key.length > LONGEST_KEY ? `${key.slice(0, LONGEST_KEY)}…` : key
}

/** How a message calls a field. Only an underscore between words is a space: `_id` has no other spelling. */
export function labelOf(key: string): string {
  return shortKey(key).replace(/(?<=[^_.])_(?=[^_.])/g, ' ')
}
