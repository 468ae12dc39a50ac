import { stringify } from '../json.js'
import { isMapping } from '../manifest/located.js'
import { parseSize } from '../manifest/units.js'
import type { Plan, PlannedField, PlannedRequest, PlannedRoute } from './plan.js'
import { RULE_PARTS } from './requests.js'
import { argumentsOf, isSizeRule, syntaxOf } from './rules.js'

/** One thing that a route asks of its input. */
export interface Constraint {
  /** Such as `body.email`. */
  subject: string
  name: string
  values: string[]
}

/** Having one of these lets more through, not less. */
const LOOSENING = ['nullable', 'sometimes']
const ANNOTATIONS = /^(title|description|examples?|default|deprecated|\$comment|\$schema|\$id|x-.*)$/
const SCHEMA_MAPS = /^(properties|patternProperties|\$defs|definitions)$/

/** The rules, schemas and parameter types of a route as one flat list, with nested requests written out. */
export function constraintsOf({ request, params }: Partial<PlannedRoute>, plan: Plan): Constraint[] {
  const ofParams = (params ?? []).flatMap(({ name: param, type, pattern, binding }) => {
    const subject = `{${param}}`
    const of = (name: string, ...values: string[]): Constraint => ({ subject, name, values })

    return [
      ...(type === 'string' ? [] : [of(type)]),
      ...(pattern === undefined ? [] : [of('pattern', pattern)]),
      ...(binding
        ? [of('model', binding.model), ...Object.keys(binding.scope).map((column) => of('scope', column))]
        : []),
    ]
  })
  if (!request) return ofParams
  return [
    ...ofParams,
    ...RULE_PARTS.flatMap((part) => ofFields(request[part], part, plan, [request])),
    ...ofSchema(request.bodySchema?.schema, 'bodySchema'),
    ...ofSchema(request.querySchema?.schema, 'querySchema'),
  ]
}

/** Deeper than this, a request that nests others twice over would take very long to write out. */
const DEEPEST_NESTING = 8

function ofFields(
  fields: PlannedField[] = [],
  prefix: string,
  plan: Plan,
  around: PlannedRequest[],
): Constraint[] {
  return fields.flatMap(({ name: key, rules }) =>
    rules.flatMap(({ name, argument }): Constraint[] => {
      const subject = `${prefix}.${key}`
      const nested = name === 'nested' ? plan.requests.get(argument?.trim() ?? '') : undefined
      if (nested && !around.includes(nested) && around.length < DEEPEST_NESTING) {
        return [
          { subject, name: 'object', values: [] },
          ...ofFields(nested.body, subject, plan, [...around, nested]),
        ]
      }
      const values = (syntaxOf(name) && argumentsOf(name, argument)) ?? []
      if (!isSizeRule(name) || name === 'min' || name === 'max')
        return [{ subject, name: name === 'numeric' ? 'number' : name, values }]
      return [
        { subject, name: 'min', values: values.slice(0, 1) },
        { subject, name: 'max', values: values.slice(-1) },
      ]
    }),
  )
}

function ofSchema(schema: unknown, subject: string): Constraint[] {
  if (!isMapping(schema)) return schema === false ? [{ subject, name: 'false', values: [] }] : []
  return Object.entries(schema).flatMap(([name, value]): Constraint[] => {
    if (ANNOTATIONS.test(name)) return []
    if (name === 'required' && Array.isArray(value))
      return value.map((key) => ({ subject: `${subject}.${String(key)}`, name, values: [] }))
    if (SCHEMA_MAPS.test(name))
      return Object.entries(value ?? {}).flatMap(([key, inner]) => ofSchema(inner, `${subject}.${key}`))
    if (name === 'items' || name === 'additionalProperties') return ofSchema(value, `${subject}.*`)
    return [
      { subject, name, values: [value].flat().map((it) => (typeof it === 'string' ? it : stringify(it))) },
    ]
  })
}

export function spell({ subject, name, values }: Constraint): string {
  return `\`${name}${values.length > 0 ? `:${values.join(',')}` : ''}\` on ${subject}`
}

/** What the new constraints let through that the old did not, in words. */
export function loosened(before: Constraint[], after: Constraint[]): string[] {
  const lost = before.filter(
    (old) => !LOOSENING.includes(old.name) && old.name !== 'default' && !after.some((it) => implies(it, old)),
  )
  const hadRules = (subject: string): boolean => before.some((old) => old.subject === subject)
  const gained = after.filter(
    (it) => LOOSENING.includes(it.name) && hadRules(it.subject) && !before.some((old) => implies(old, it)),
  )
  return [...lost.map((it) => `lost the rule ${spell(it)}`), ...gained.map((it) => `gained ${spell(it)}`)]
}

const NARROWER: Record<string, string[] | undefined> = {
  number: ['integer'],
  integer: ['i32', 'u32'],
  i64: ['i32', 'u32', 'integer'],
  u64: ['u32', 'usize'],
  usize: ['u32', 'u64'],
  string: ['email', 'url', 'uuid', 'date', 'datetime'],
  required_if: ['required'],
  required_with: ['required'],
}

/** Whether whatever passes `strict` also passes `old`. */
function implies(strict: Constraint, old: Constraint): boolean {
  if (strict.subject !== old.subject) return false
  if (strict.name !== old.name) return NARROWER[old.name]?.includes(strict.name) ?? false
  if (String(strict.values) === String(old.values)) return true
  const amount = ({ values: [text = ''] }: Constraint): number =>
    /b$/i.test(text) ? (parseSize(text) ?? NaN) / 1024 : Number(text)
  if (/^min|^exclusiveMin/.test(old.name)) return amount(strict) >= amount(old)
  if (/^max|^exclusiveMax/.test(old.name)) return amount(strict) <= amount(old)
  if (/^(in|mimes|enum|type)$/.test(old.name))
    return strict.values.every((value) => old.values.includes(value))
  return old.name === 'not_in' && old.values.every((value) => strict.values.includes(value))
}
