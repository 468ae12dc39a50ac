import { ruleOf, type Field, type Frame, type Rule } from '../rules/field.js'
import { kindOfRule } from '../rules/index.js'
import type { Gate, Setting } from '../rules/kind.js'

/** Gives the rule that requires a field, if one does in this request. */
export type Requirement = (frame: Frame) => Rule | undefined

/** Gives the rule that refuses what was sent, or says that it counts as absent. */
export type Admission = (sent: unknown, frame: Frame) => Rule | 'dropped' | undefined

export function requirementOf(setting: Setting): Requirement {
  const always = unconditionalRuleOf(setting.field)
  if (always) return () => always
  const conditions = setting.field.rules.flatMap((rule) => {
    const { requires } = kindOfRule(rule)
    return typeof requires === 'function' ? { rule, holds: requires(rule.args, setting) } : []
  })
  if (conditions.length === 0) return () => undefined
  return (frame) => conditions.find(({ holds }) => holds(frame))?.rule
}

/** `required` has the plainest message, so it goes ahead of `accepted`. */
function unconditionalRuleOf(field: Field): Rule | undefined {
  return ruleOf(field, 'required') ?? field.rules.find((rule) => kindOfRule(rule).requires === true)
}

/** Nothing for a field with no rule such as `present` or `prohibited`, as most are. */
export function admissionOf(setting: Setting): Admission | undefined {
  const gates = setting.field.rules.flatMap((rule): { rule: Rule; gate: Gate }[] => {
    const gate = kindOfRule(rule).gate?.(rule.args, setting)
    return gate ? [{ rule, gate }] : []
  })
  if (gates.length === 0) return undefined
  return (sent, frame) => {
    let outcome: 'dropped' | undefined
    for (const { rule, gate } of gates) {
      const verdict = gate(sent, frame)
      if (verdict === 'refused') return rule
      if (verdict === 'dropped') outcome = verdict
    }
    return outcome
  }
}
