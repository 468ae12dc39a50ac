// An update sends only some fields. A rule between fields then judges the row as it will be.

import { isBlank, isEmpty, isRecord } from '../rules/convert.js'
import { fieldAt, isInsideNested, ruleOf, type Field, type Frame, type Rule } from '../rules/field.js'
import { kindOfRule } from '../rules/index.js'
import { memberOf } from '../rules/other-field.js'
import { keepsBlank, parseDefault, takesNull } from '../rules/presence.js'

/** What was sent, with the stored value wherever the update leaves that as it is. `field` is absent inside a nested request. */
export function withStored(field: Field | undefined, sent: unknown, stored: unknown): unknown {
  if (sent === undefined) return stored
  if (isBlank(sent) && field && !takesNull(field) && !keepsBlank(field)) {
    const fallback = ruleOf(field, 'default')?.args[0]
    return fallback === undefined ? stored : parseDefault(fallback, field.type)
  }
  const hasMembers = !field || ruleOf(field, 'nested') || (field.children.size > 0 && !field.items)
  if (!hasMembers || !isRecord(sent) || !isRecord(stored)) return sent
  const members = Object.keys(stored).map((name) => [
    name,
    withStored(field?.children.get(name), memberOf(sent, name), stored[name]),
  ])
  return { ...sent, ...Object.fromEntries(members) }
}

export function valueAt(data: unknown, key: string): unknown {
  return key.split('.').reduce(memberOf, data)
}

/** Whether a rule compares its field with one that the update changes. */
export function comparesWithSent(rule: Rule, { root, update }: Frame): boolean {
  const isSent = (key: string): boolean =>
    (fieldAt(root, key) !== undefined || isInsideNested(root, key)) &&
    valueAt(update!.sent, key) !== undefined
  return kindOfRule(rule).comparesFields === true && rule.args.some(isSent)
}

/** For a field that an update leaves out: whether what the row has will do, though a rule asks for a value. */
export function isExcused(
  field: Field,
  rule: Rule,
  frame: Frame,
  requires: (frame: Frame) => unknown,
): boolean {
  if (kindOfRule(rule).requires === true) return false
  // A row that lacked the value before is no reason to refuse a change to something else.
  return !isEmpty(valueAt(frame.data, field.key)) || !requires({ ...frame, data: frame.update!.sent })
}
