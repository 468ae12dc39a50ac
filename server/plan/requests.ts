// Reads the rules of planned requests.

import { hasPlaceholder } from '../manifest/environment.js'
import type { Plan, PlannedRequest, PlannedRule } from '../planned.js'
import { ruleNamed } from '../rules/index.js'

export { spellRule } from './written-rules.js'

export const RULE_PARTS = ['headers', 'query', 'body'] as const
export type RulePart = (typeof RULE_PARTS)[number]

export function rulesOf(request: PlannedRequest): PlannedRule[] {
  const all: PlannedRule[] = []
  for (const part of RULE_PARTS) {
    for (const { rules } of request[part] ?? []) all.push(...rules)
  }
  return all
}

/** A request outlives the reloads that leave its file alone, and each of them asks this. */
const dependentRules = new WeakMap<PlannedRequest, PlannedRule[]>()

/** The rules that depend on something outside the request: another request, a variable, the code or the database. */
export function dependentRulesOf(request: PlannedRequest): readonly PlannedRule[] {
  let rules = dependentRules.get(request)
  if (!rules) {
    rules = rulesOf(request).filter(
      (rule) => rule.name === 'nested' || needsVariable(rule) || ruleNamed(rule.name)?.lookup,
    )
    dependentRules.set(request, rules)
  }
  return rules
}

export function needsVariable({ name, argument }: PlannedRule): boolean {
  return hasPlaceholder(name) || hasPlaceholder(argument)
}

/** A request, and every request that it nests at any depth. */
export function withNested(request: PlannedRequest, named: Plan['requests']): PlannedRequest[] {
  const found = new Set([request])
  for (const current of found) {
    for (const { name, argument = '' } of dependentRulesOf(current)) {
      const nested = name === 'nested' && named.get(argument.trim())
      if (nested) found.add(nested)
    }
  }
  return [...found]
}
