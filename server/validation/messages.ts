import { labelOf, type FieldType, type Rule } from '../rules/field.js'
import { kindOfRule } from '../rules/index.js'

export type Messages = Readonly<Record<string, string>>

/** Stands for any message that repeats a rule's arguments, unless the rule has a discreet one of its own. */
const DISCREET = 'has a value that is not allowed'

export function sentence(key: string, predicate: string): string {
  return `The ${labelOf(key)} field ${predicate}.`
}

/** Continues "The email field …". */
export function predicateOfRule(rule: Rule, type: FieldType): string {
  const { message = 'is invalid', discreetMessage = DISCREET } = kindOfRule(rule)
  if (typeof message === 'string') return message
  if (!rule.secret) return message(rule.args, type)
  return typeof discreetMessage === 'string' ? discreetMessage : discreetMessage(type)
}

/** A message of the manifest's own, for the rule under any of its names or else for the whole field. */
export function customMessage(
  messages: Messages,
  key: string,
  declaredKey: string,
  rules: string[],
): string | undefined {
  const found = [...rules.map((rule) => `${declaredKey}.${rule}`), declaredKey].find((it) =>
    Object.hasOwn(messages, it),
  )
  return found === undefined ? undefined : messages[found]!.replaceAll(':attribute', () => labelOf(key))
}
