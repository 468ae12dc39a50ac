import { Report } from '../diagnostics/report.js'
import { stringify } from '../json.js'
import { hasPlaceholder } from '../manifest/environment.js'
import { rulesOf, spellRule, withNested } from '../plan/requests.js'
import type { Plan, PlannedField, PlannedRequest, PlannedRule } from '../planned.js'
import { argumentsOf } from '../rules/arguments.js'
import { parseNumber } from '../rules/convert.js'
import { fieldTree } from '../rules/field-tree.js'
import { allFields, fieldAt, ruleOf, type Field, type FieldType } from '../rules/field.js'
import { kindOfRule, ruleNamed } from '../rules/index.js'
import { takesNull } from '../rules/presence.js'
import type { Constraint } from './constraint.js'

/** Deeper than this, a request that nests others twice over would take very long to write out. */
const DEEPEST_NESTING = 8

/** The types whose values a field of some type takes too. */
const NARROWER_TYPES: Partial<Record<FieldType, FieldType[]>> = {
  scalar: ['string', 'number', 'integer'],
  number: ['integer'],
}

/** `around` are the requests that led here, outermost first. */
export function constraintsOfFields(
  fields: PlannedField[] | undefined,
  prefix: string,
  plan: Pick<Plan, 'requests'>,
  around: PlannedRequest[],
): Constraint[] {
  if (!fields) return []
  const root = fieldTree(fields, around.at(-1)!.source, new Report())
  const written = fields.flatMap(({ name: key, rules }) =>
    rules.flatMap((rule): Constraint[] => {
      const subject = `${prefix}.${key}`
      const nested = rule.name === 'nested' ? plan.requests.get(rule.argument?.trim() ?? '') : undefined
      if (!nested || around.includes(nested)) return ofRule(rule, subject, root)
      if (around.length === DEEPEST_NESTING) {
        return [{ subject, name: 'nested', values: [nested.name!], given: textOf(nested, plan) }]
      }
      return [
        { subject, name: 'object', values: [] },
        ...constraintsOfFields(nested.body, subject, plan, [...around, nested]),
      ]
    }),
  )
  return [...written, ...allFields(root).flatMap((field) => impliedBy(field, prefix))]
}

/** All the rules of a request and of those that it nests, to be compared as they stand. */
function textOf(request: PlannedRequest, { requests }: Pick<Plan, 'requests'>): string {
  const rules = withNested(request, requests).flatMap(rulesOf)
  return stringify(rules.map((rule) => [rule.field, spellRule(rule)]))
}

function ofRule(planned: PlannedRule, subject: string, root: Field): Constraint[] {
  const { name, field: key } = planned
  // A variable may hold a rule that asks for something, or one such as `nullable`.
  if (hasPlaceholder(name)) {
    return [
      { subject, name, values: [] },
      { subject, name, values: [], effect: 'loosens' },
    ]
  }
  const kind = ruleNamed(name)
  const args = (kind && argumentsOf(kind, planned)) ?? []
  const field = fieldAt(root, key)
  const isFilledIn = name === 'default' && !!field && isRequired(field)
  const effect = isFilledIn ? 'loosens' : kind?.effect
  const given = field && givenFor(name, args, field, root)
  const simpler = kind?.amountsTo?.(args) ?? [{ name, args }]
  return simpler.map((rule) => ({ subject, name: rule.name, values: rule.args, effect, given, field }))
}

function givenFor(name: string, args: string[], field: Field, root: Field): string | undefined {
  const kind = ruleNamed(name)
  const scaleOf = (it: Field): FieldType => (it.type === 'integer' ? 'number' : measuredAs(it))
  // A size is a length for text and a value for a number.
  const own = kind?.limitsSize ? [scaleOf(field)] : []
  // The other field counts with its default.
  const key = kind?.readsField?.(args)
  const other = key === undefined ? undefined : fieldAt(root, key)
  const others = other ? [`${scaleOf(other)} ${ruleOf(other, 'default')?.args[0]}`] : []
  return [...own, ...others].join(' ') || undefined
}

/** A field that only lists words is text, though a list could hold numbers too. */
function measuredAs(field: Field): FieldType {
  const words = field.type === 'scalar' ? ruleOf(field, 'in')?.args : undefined
  return words?.every((word) => parseNumber(word) === undefined) ? 'string' : field.type
}

function isRequired({ rules }: Field): boolean {
  return rules.some((rule) => kindOfRule(rule).requires ?? rule.name === 'present')
}

/** What a field asks without any rule that says so. */
function impliedBy(field: Field, prefix: string): Constraint[] {
  const subject = field.key ? `${prefix}.${field.key}` : prefix
  const type = field.takesNumbers ? 'scalar' : measuredAs(field)
  const values = [type, ...(NARROWER_TYPES[type] ?? [])]
  const typed = { subject, name: 'types', values, loss: `${subject} need no longer be of type ${type}` }
  if (takesNull(field) && !ruleOf(field, 'nullable')) {
    return [typed, { subject, name: 'nullable', values: [], effect: 'loosens' }]
  }
  if (!field.key || !demandsMembers(field)) return [typed]
  return [typed, { subject, name: 'presence', values: [], loss: `${subject} may now be left out` }]
}

/** An object with no rule of its own has its members checked even when it is absent. */
function demandsMembers(field: Field): boolean {
  const members = [...field.children.values()]
  if (field.rules.length > 0) return members.length > 0 && !!ruleOf(field, 'required')
  return members.some((member) => isRequired(member) || demandsMembers(member))
}
