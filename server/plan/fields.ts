import type { Report, Source } from '../diagnostics/report.js'
import { didYouMean } from '../diagnostics/suggest.js'
import { hasPlaceholder } from '../manifest/environment.js'
import { isMapping } from '../manifest/located.js'
import { parseBoolean } from '../manifest/units.js'
import type { PlannedField } from './plan.js'
import {
  argumentProblem,
  argumentsOf,
  parseNumber,
  RULES,
  syntaxOf,
  type FieldType,
  type RuleName,
} from './rules.js'

export interface Rule {
  name: RuleName
  args: string[]
  source: Source
}

/** The rules of one part of a request, as a tree shaped like its data. */
export interface Field {
  /** As written, such as `items.*.name`. Empty for the root. */
  key: string
  type: FieldType
  /** Empty for a field that only its children's keys imply. */
  rules: Rule[]
  children: Map<string, Field>
  /** What `*` describes: each item of a list, or each value of an object. */
  items?: Field
  source: Source
}

const UNSAFE_KEYS = ['__proto__', '']

export function ruleOf(field: Field, name: RuleName): Rule | undefined {
  return field.rules.find((rule) => rule.name === name)
}

export function fieldAt(root: Field, key: string): Field | undefined {
  const step = (field: Field | undefined, name: string): Field | undefined =>
    field?.children.get(name) ?? field?.items
  return key.split('.').reduce(step, root)
}

/** A field and all below it. */
export function allFields(field: Field): Field[] {
  return [field, ...[...field.children.values(), ...(field.items ? [field.items] : [])].flatMap(allFields)]
}

/** Builds the tree. A rule with a mistake is reported and left out; one with a placeholder is only left out. */
export function fieldTree(
  fields: readonly PlannedField[],
  source: Source,
  report: Report,
  expanded = false,
): Field {
  const root: Field = { key: '', type: 'object', rules: [], children: new Map(), source }
  const pending = new Set<Rule>()
  for (const { name: key, rules, source } of fields) {
    const steps = key.split('.')
    if (steps.some((step) => UNSAFE_KEYS.includes(step)) || steps.length > 64) {
      report.error('BAD_FIELD', source, `\`${key}\` is no field name: keys nest as in \`items.*.name\``)
      continue
    }
    const field = steps.reduce((parent, step) => childOf(parent, step, source), root)
    field.source = source
    for (const { name, argument, source } of rules) {
      const waits = !expanded && (hasPlaceholder(name) || hasPlaceholder(argument))
      const syntax = syntaxOf(name)
      const args = syntax && argumentsOf(name, argument)
      if (args) field.rules.push({ name: name as RuleName, args, source })
      if (args && waits) pending.add(field.rules.at(-1)!)
      if (args || waits) continue
      const afterPattern = rules.some((rule) => rule.name === 'regex')
      if (!syntax) {
        const listed = afterPattern
          ? 'write the rules as a list when a pattern holds `|`'
          : 'inside [ ], quote a rule that has a comma'
        report.error(
          'UNKNOWN_RULE',
          source,
          `unknown rule \`${name}\``,
          didYouMean(name, Object.keys(RULES)) ?? listed,
        )
      } else {
        const usage = syntax.example ? `is written like \`${syntax.example}\`` : 'takes no argument'
        report.error('BAD_RULE', source, `the rule \`${name}\` ${usage}`)
      }
    }
  }
  const all = allFields(root)
  for (const field of all) field.type = typeOf(field, report)
  for (const field of all) {
    field.rules = field.rules.filter((rule) => !pending.has(rule) && isSound(rule, field, root, report))
  }
  return root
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

function typeOf(field: Field, report: Report): FieldType {
  const { key, rules, children, items } = field
  const [declared, ...others] = rules.filter(({ name }) => syntaxOf(name)!.type)
  const type = declared && syntaxOf(declared.name)!.type!
  // `numeric|integer` narrows; any other pair contradicts itself.
  if (type === 'number' && others.some(({ name }) => name === 'integer')) return 'integer'
  const rival = others.find(
    ({ name }) => ![type, type === 'integer' && 'number'].includes(syntaxOf(name)!.type),
  )
  if (rival)
    report.error(
      'BAD_RULE',
      rival.source,
      `\`${key}\` cannot be both \`${declared!.name}\` and \`${rival.name}\``,
    )

  const [child = items] = children.values()
  if (!child) {
    const implied = rules.flatMap(({ name }) => syntaxOf(name)!.checks?.[0] ?? [])
    return type ?? implied.find((it) => it !== 'scalar') ?? implied[0] ?? (key ? 'string' : 'object')
  }
  const implied = children.size > 0 ? 'object' : 'array'
  if (children.size > 0 && items) {
    report.error('BAD_FIELD', items.source, `\`${items.key}\` cannot stand beside \`${child.key}\``)
  } else if (ruleOf(field, 'nested') || (type && type !== 'object' && type !== implied)) {
    const name = ruleOf(field, 'nested')?.name ?? declared!.name
    report.error(
      'BAD_FIELD',
      child.source,
      `\`${child.key}\` cannot stand inside \`${key}\`, which is \`${name}\``,
    )
  }
  return type ?? implied
}

function isSound({ name, args, source }: Rule, field: Field, root: Field, report: Report): boolean {
  const refuse = (why: string, hint?: string): false => {
    report.error('BAD_RULE', source, `the rule \`${name}\` of \`${field.key}\` is wrong: ${why}`, hint)
    return false
  }
  const { checks } = syntaxOf(name)!
  if (checks && !checks.includes(field.type)) {
    return refuse(
      `it cannot check a field of type ${field.type}`,
      field.type === 'array' ? `put it on \`${field.key}.*\`` : undefined,
    )
  }
  const problem = argumentProblem(name, args, field.type)
  if (problem) return refuse(problem)
  if (name === 'default' && defaultOf(args[0]!, field.type) === undefined) {
    return refuse(`\`${args[0]}\` is not of type ${field.type}`)
  }
  const others = name === 'required_with' ? args : name === 'required_if' ? args.slice(0, 1) : []
  const unknown = others.find((key) => !fieldAt(root, key) && !isInsideNested(root, key))
  if (unknown === undefined) return true
  return refuse(
    `there is no field \`${unknown}\``,
    didYouMean(
      unknown,
      allFields(root).map(({ key }) => key),
    ),
  )
}

export function isInsideNested(root: Field, key: string): boolean {
  return allFields(root).some((field) => ruleOf(field, 'nested') && key.startsWith(`${field.key}.`))
}

/** The value of `default:V`. A list or an object is written as JSON. */
export function defaultOf(text: string, type: FieldType): unknown {
  if (type === 'string' || type === 'scalar') return text
  if (type === 'boolean') return parseBoolean(text)
  if (type === 'number') return parseNumber(text)
  if (type === 'integer') return [parseNumber(text)].find(Number.isSafeInteger)
  try {
    const value: unknown = JSON.parse(text)
    return (type === 'array' ? Array.isArray(value) : type === 'object' && isMapping(value))
      ? value
      : undefined
  } catch {
    return undefined
  }
}
