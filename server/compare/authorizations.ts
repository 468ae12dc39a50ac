import { describeAuthorization } from '../plan/authorize.js'
import type { Authorization, Condition, Reference } from '../planned.js'
import type { Entry } from './pairing.js'

/** The `authorize`s of `old` that those of `entry` do not make sure of, in words. */
export function lostAuthorizations(old: Entry, entry: Entry): string[] {
  const { authorize: before = [] } = old
  const { authorize: parts = [] } = entry
  const lost = before.filter((it) => !implies({ kind: 'allOf', parts }, it, oldNaming(old, entry)))
  return lost.map((it) => `lost \`authorize: ${describeAuthorization(it)}\``)
}

/** Spells a new reference with the old route's names. Parameters pair by position, so a renamed one is the same. */
export function oldNaming({ params: oldParams = [] }: Entry, { params = [] }: Entry): Naming {
  return ({ name }) => {
    const [root, param, ...rest] = name.split('.')
    if (root !== 'params' || params.length !== oldParams.length) return name
    const at = params.findIndex((it) => it.name === param)
    return at === -1 ? name : [root, oldParams[at]!.name, ...rest].join('.')
  }
}

type Naming = (reference: Reference) => string

/** Whether whatever passes `strict` is sure to pass `old`. */
function implies(strict: Authorization, old: Authorization, nameOf: Naming): boolean {
  if (old.kind === 'allOf') return old.parts.every((part) => implies(strict, part, nameOf))
  if (strict.kind === 'anyOf') return strict.parts.every((part) => implies(part, old, nameOf))
  if (strict.kind === 'allOf' && strict.parts.some((part) => implies(part, old, nameOf))) return true
  if (old.kind === 'anyOf') return old.parts.some((part) => implies(strict, part, nameOf))
  if (strict.kind === 'function') return old.kind === 'function' && strict.name === old.name
  return 'value' in strict && 'value' in old && isAsStrict(strict, old, nameOf)
}

function isAsStrict(strict: Condition, old: Condition, nameOf: Naming): boolean {
  if (strict.kind === 'sameAs' && old.kind === 'sameAs') {
    const sides = [nameOf(strict.value), nameOf(strict.other)]
    return sides.includes(old.value.name) && sides.includes(old.other.name)
  }
  if (strict.kind === 'sameAs' || strict.kind !== old.kind || nameOf(strict.value) !== old.value.name) {
    return false
  }
  return strict.wanted.every((value) => old.wanted.includes(value))
}
