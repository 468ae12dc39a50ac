// Works out the type of each field: the one that is declared, or else one that its members or rules imply.

import type { Report } from '../diagnostics/report.js'
import { isNumeric, ruleOf, type Field, type FieldType, type Rule } from './field.js'
import { kindOfRule } from './index.js'

/** The type that a field's rules declare, or else the one that its members or its other rules imply. */
export function typeOf(field: Field, report: Report): FieldType {
  const declared = declaredType(field, report)
  const [child = field.items] = field.children.values()
  if (!child) return declared?.type ?? typeThatRulesCheck(field)

  const { key, children, items } = field
  const implied = children.size > 0 ? 'object' : 'array'
  const contradicts = declared && declared.type !== 'object' && declared.type !== implied
  const obstacle = ruleOf(field, 'nested') ?? (contradicts ? declared.rule : undefined)
  if (children.size > 0 && items) {
    report.error('BAD_FIELD', items.source, `\`${items.key}\` cannot stand beside \`${child.key}\``)
  } else if (obstacle) {
    report.error(
      'BAD_FIELD',
      child.source,
      `\`${child.key}\` cannot stand inside \`${key}\`, which is \`${obstacle.name}\``,
    )
  }
  return declared?.type ?? implied
}

function declaredType(
  { key, rules, children }: Field,
  report: Report,
): { rule: Rule; type: FieldType } | undefined {
  // To Laravel an object is an `array` too. Members that are all numbers would be the items of a list.
  const hasMembers = [...children.keys()].some((name) => !/^\d+$/.test(name))
  const declarations = rules.flatMap((rule) => {
    const { type } = kindOfRule(rule)
    return type ? { rule, type: type === 'array' && hasMembers ? 'object' : type } : []
  })
  const [first] = declarations
  if (!first) return undefined
  // `numeric|integer` narrows; any other pair contradicts itself.
  const narrower = first.type === 'number' && declarations.find(({ type }) => type === 'integer')
  if (narrower) return narrower
  const rival = declarations.find(
    ({ type }) => type !== first.type && !(isNumeric(type) && isNumeric(first.type)),
  )
  if (rival) {
    report.error(
      'BAD_RULE',
      rival.rule.source,
      `\`${key}\` cannot be both \`${first.rule.name}\` and \`${rival.rule.name}\``,
    )
  }
  return first
}

function typeThatRulesCheck({ key, rules }: Field): FieldType {
  const assumed = rules.flatMap((rule) => kindOfRule(rule).checks?.[0] ?? [])
  const definite = assumed.find((type) => type !== 'scalar')
  if (definite) return definite
  if (assumed.length > 0) return countsDigits(rules) ? 'string' : 'scalar'
  return key ? 'string' : 'object'
}

/**
 * As in Laravel, the `min` of `digits:3|min:3` counts characters, also those of a number. `gt` and its like do not
 * count here, since they assume a type of their own.
 */
function countsDigits(rules: Rule[]): boolean {
  return (
    rules.some(passesNumbers) &&
    rules.map(kindOfRule).some(({ limitsSize, assumes }) => limitsSize && !assumes)
  )
}

function passesNumbers(rule: Rule): boolean {
  return kindOfRule(rule).takesNumbers?.(rule.args) ?? false
}

export function takesNumbersAsText({ type, rules }: Field): boolean {
  return type === 'string' && rules.some(passesNumbers) && !rules.some((rule) => kindOfRule(rule).type)
}

/** The type that arguments suggest, such as a number for `gt:0`. It may be another field's, so ask after `typeOf`. */
export function assumedType({ rules, children, items }: Field, root: Field): FieldType | undefined {
  const hasType = rules.map(kindOfRule).some(({ type, checks }) => type ?? (checks && checks[0] !== 'scalar'))
  if (hasType || items || children.size > 0) return undefined
  return rules.flatMap((rule) => kindOfRule(rule).assumes?.(rule.args, root) ?? [])[0]
}
