import { stringify } from '../json.js'
import type { Field } from '../rules/field.js'
import { ruleNamed, RULES } from '../rules/index.js'
import type { RuleKind } from '../rules/kind.js'

/** One thing that a route asks of its input. */
export interface Constraint {
  /** Such as `body.email`. */
  subject: string
  name: string
  values: string[]
  /** What else its meaning depends on, such as the type that a `min` measures. */
  given?: string
  /** The field that has it, where it is a rule. */
  field?: Field
  /** Having it lets more through, or neither more nor less. Any other constraint lets less through. */
  effect?: RuleKind['effect']
  /** It can loosen any other constraint of the route, and not only those on its subject. */
  reachesFar?: boolean
  /** For one that nobody wrote, and that only follows from the rest: what it means to lose it. */
  loss?: string
}

export function spell({ subject, name, values }: Constraint): string {
  return `\`${name}${values.length > 0 ? `:${values.join(',')}` : ''}\` on ${subject}`
}

/** What the new constraints let through that the old did not, in words. */
export function loosened(before: Constraint[], after: Constraint[]): string[] {
  const lost = before.filter((old) => old.effect === undefined && !after.some((it) => implies(it, old)))
  const hadRules = ({ subject, reachesFar }: Constraint): boolean =>
    before.some((old) => reachesFar || old.subject === subject)
  const gained = after.filter(
    (it) => it.effect === 'loosens' && hadRules(it) && !before.some((old) => implies(old, it)),
  )
  // Where a rule that was written is lost, that says it better.
  const isExplained = ({ subject }: Constraint): boolean =>
    lost.some((it) => !it.loss && it.subject === subject)
  return [
    ...lost.flatMap((it) => {
      if (!it.loss) return `lost the rule ${spell(it)}`
      return isExplained(it) ? [] : it.loss
    }),
    ...gained.map((it) => `gained ${spell(it)}`),
  ]
}

/** For each type of path parameter, those that take only some of its values. */
const NARROWER_PARAMS: Record<string, string[] | undefined> = {
  integer: ['i32', 'u32'],
  i64: ['i32', 'u32', 'integer'],
  u64: ['u32', 'usize'],
  usize: ['u32', 'u64'],
}

/** Whether whatever passes `strict` also passes `old`. */
function implies(strict: Constraint, old: Constraint): boolean {
  if (strict.subject !== old.subject) return false
  if (strict.name === 'types' && old.name === 'string') return strict.values[0] === 'string'
  if (covers(strict, old)) return true
  if (strict.name !== old.name) {
    const isNarrower = old.subject.startsWith('{') && NARROWER_PARAMS[old.name]?.includes(strict.name)
    return !!(ruleNamed(strict.name)?.implies?.includes(old.name) || isNarrower)
  }
  if (strict.given !== old.given) return false
  if (stringify(strict.values) === stringify(old.values)) return true
  return (ruleNamed(old.name) ?? ruleLike(old.name))?.isAsStrict?.(strict.values, old.values) ?? false
}

/** By a rule's own judgement, which reaches across names: `gt:5` asks more than `min:5`. */
function covers({ name, values, given, field }: Constraint, old: Constraint): boolean {
  if (!field || (given !== undefined && given !== old.given)) return false
  return ruleNamed(name)?.covers?.(values, { name: old.name, args: old.values }, field) ?? false
}

/** Constraints whose values are all that is allowed. */
const LISTINGS = ['enum', 'type', 'types', 'members']

/** The rule whose arguments compare like those of a JSON Schema keyword, or of a constraint that nobody wrote. */
function ruleLike(name: string): RuleKind | undefined {
  if (name.startsWith('min') || name === 'exclusiveMinimum') return RULES.min
  if (name.startsWith('max') || name === 'exclusiveMaximum') return RULES.max
  return LISTINGS.includes(name) ? RULES.in : undefined
}
