import type { Report, Source } from '../diagnostics/report.js'
import { hasPlaceholder } from '../manifest/environment.js'
import type { PlannedField, PlannedRule } from '../planned.js'
import { argumentsOf } from './arguments.js'
import { assumedType, takesNumbersAsText, typeOf } from './field-type.js'
import { allFields, type Field, type Rule } from './field.js'
import { kindOfRule, ruleNamed } from './index.js'
import type { Problem } from './kind.js'

const UNSAFE_KEYS = ['__proto__', '']
const DEEPEST_KEY = 64

/**
 * Builds the tree. A rule with a mistake is reported and left out. One with a placeholder is only left out,
 * unless `expanded` says that the rules have their values. Before that, the planner reports unknown names.
 */
export function fieldTree(
  fields: readonly PlannedField[],
  source: Source,
  report: Report,
  expanded = false,
): Field {
  const root: Field = { key: '', type: 'object', rules: [], children: new Map(), source }
  const waiting = new Set<Rule>()
  for (const { name: key, rules, source } of fields) {
    const steps = key.split('.')
    if (steps.some((step) => UNSAFE_KEYS.includes(step)) || steps.length > DEEPEST_KEY) {
      report.error('BAD_FIELD', source, `\`${key}\` is no field name: keys nest as in \`items.*.name\``)
      continue
    }
    const field = steps.reduce((parent, step) => childOf(parent, step, source), root)
    field.source = source
    for (const written of rules) {
      const waits = !expanded && (hasPlaceholder(written.name) || hasPlaceholder(written.argument))
      const rule = parseRule(written)
      if (rule) {
        field.rules.push(rule)
        if (waits) waiting.add(rule)
      } else if (!waits && (expanded || ruleNamed(written.name))) {
        reportUnreadable(written, report)
      }
    }
  }
  // Waiting rules count for the types, on which the soundness of the others depends.
  const all = allFields(root)
  for (const field of all) field.type = typeOf(field, report)
  for (const field of all) field.type = assumedType(field, root) ?? field.type
  for (const field of all) {
    field.trims = field.type === 'string' && field.rules.some((rule) => kindOfRule(rule).trims)
    field.takesNumbers = takesNumbersAsText(field)
    field.rules = field.rules.filter((rule) => !waiting.has(rule) && isSound(rule, field, root, report))
  }
  return root
}

function parseRule(written: PlannedRule): Rule | undefined {
  const { name, source, secret, namedAs } = written
  const kind = ruleNamed(name)
  const args = kind && argumentsOf(kind, written)
  return args && { name, args, source, secret, namedAs }
}

export function reportUnreadable({ name, source }: PlannedRule, report: Report): void {
  const kind = ruleNamed(name)
  const usage = kind?.example ? `is written like \`${kind.example}\`` : 'takes no argument'
  if (kind) report.error('BAD_RULE', source, `the rule \`${name}\` ${usage}`)
  else report.error('UNKNOWN_RULE', source, `unknown rule \`${name}\``)
}

function childOf(parent: Field, step: string, source: Source): Field {
  const known = step === '*' ? parent.items : parent.children.get(step)
  if (known) return known
  const key = parent.key ? `${parent.key}.${step}` : step
  const child: Field = { key, type: 'string', rules: [], children: new Map(), source }
  if (step === '*') parent.items = child
  else parent.children.set(step, child)
  return child
}

function isSound(rule: Rule, field: Field, root: Field, report: Report): boolean {
  const problem = problemWith(rule, field, root)
  if (!problem) return true
  report.error(
    'BAD_RULE',
    rule.source,
    `the rule \`${rule.name}\` of \`${field.key}\` is wrong: ${problem.why}`,
    problem.hint,
  )
  return false
}

function problemWith(rule: Rule, field: Field, root: Field): Problem | undefined {
  const { key, type } = field
  const { checks, problem } = kindOfRule(rule)
  if (!checks || checks.includes(type)) return problem?.(rule.args, type, { field, root })
  return {
    why: `it cannot check a field of type ${type}`,
    hint: type === 'array' ? `put it on \`${key}.*\`` : undefined,
  }
}
