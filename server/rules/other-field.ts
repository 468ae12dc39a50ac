// How a rule finds what was sent for the other fields of its request.

import { didYouMean } from '../diagnostics/suggest.js'
import { CONVERTERS, isEmpty } from './convert.js'
import {
  allFields,
  fieldAt,
  fieldInside,
  isInsideNested,
  ruleOf,
  wildcardsIn,
  type Field,
  type Frame,
} from './field.js'
import type { Problem, Setting } from './kind.js'
import { parseDefault } from './presence.js'

/** Another field, as seen from the one that has the rule. It remembers one answer, so each question needs its own. */
export class OtherField {
  /** Absent for one inside a nested request. */
  readonly field: Field | undefined
  /** A number stands for a `*`, and says which of the frame's `indexes` takes its place. */
  readonly #steps: (string | number)[]

  constructor(key: string, { field, root }: Setting) {
    this.field = fieldAt(root, key)
    this.#steps = stepsTo(key, field.key)
  }

  /** Makes something of what was sent. The items of a list that ask about one value share one answer. */
  asSent<T>(derive: (sent: unknown, inForm: boolean) => T): (frame: Frame) => T {
    return (frame) => {
      const sent = this.#sentIn(frame)
      const memos = (frame.memos ??= new Map())
      const last = memos.get(this) as { sent: unknown; answer: T } | undefined
      if (last && last.sent === sent) return last.answer
      const answer = derive(sent, frame.inForm)
      memos.set(this, { sent, answer })
      return answer
    }
  }

  /** Likewise, with the field's default in place of a value that is missing. */
  orDefault<T>(derive: (sent: unknown, inForm: boolean) => T): (frame: Frame) => T {
    const { field } = this
    const written = field && ruleOf(field, 'default')?.args[0]
    const fallback = field && written !== undefined ? parseDefault(written, field.type) : undefined
    return this.asSent((sent, inForm) =>
      derive(fallback !== undefined && isEmpty(sent) ? fallback : sent, inForm),
    )
  }

  #sentIn(frame: Frame): unknown {
    let field: Field | undefined = frame.root
    let value = frame.data
    for (const step of this.#steps) {
      const name: string = typeof step === 'number' ? frame.indexes[step]! : step
      value = memberOf(containerOf(value, field, frame), name)
      field = fieldInside(field, name)
    }
    return value
  }
}

/**
 * A `*` in the other key stands for an item that the own field is in. It pairs with the own key's `*` at the same
 * depth. If there is none, the first `*` pairs with the first, the second with the second, and so on.
 */
function stepsTo(key: string, ownKey: string): (string | number)[] {
  const own = ownKey.split('.')
  const countBefore = (steps: string[], at: number): number => wildcardsIn(steps.slice(0, at).join('.'))
  return key.split('.').map((step, at, steps) => {
    if (step !== '*') return step
    if (own[at] === '*') return countBefore(own, at)
    const ordinal = countBefore(steps, at)
    return ordinal < wildcardsIn(ownKey) ? ordinal : (own[at] ?? step)
  })
}

/** A form may number its items with gaps, or send one for a list. The reader sees them as the list that they make. */
function containerOf(sent: unknown, field: Field | undefined, frame: Frame): unknown {
  if (!frame.inForm || field?.type !== 'array' || Array.isArray(sent) || sent === undefined) return sent
  if (typeof sent !== 'object' || sent === null) return [sent]
  const memos = (frame.memos ??= new Map())
  if (!memos.has(sent)) memos.set(sent, CONVERTERS.array(sent, true))
  return memos.get(sent)
}

export function memberOf(value: unknown, name: string): unknown {
  return typeof value === 'object' && value !== null && Object.hasOwn(value, name)
    ? Reflect.get(value, name)
    : undefined
}

/** What was sent for a declared key, in every item that its `*`s stand for. */
export function allSentAt(key: string, frame: Frame): unknown[] {
  let field: Field | undefined = frame.root
  let values = [frame.data]
  for (const step of key.split('.')) {
    const containers = values.map((value) => containerOf(value, field, frame))
    values = containers.flatMap((it) => {
      if (typeof it !== 'object' || it === null) return []
      return step === '*' ? Object.values<unknown>(it as Record<string, unknown>) : [memberOf(it, step)]
    })
    field = fieldInside(field, step)
  }
  return values
}

export function unknownFieldAmong(keys: string[], root: Field): Problem | undefined {
  const unknown = keys.find((key) => !fieldAt(root, key) && !isInsideNested(root, key))
  if (unknown === undefined) return undefined
  const known = allFields(root).map(({ key }) => key)
  return { why: `there is no field \`${unknown}\``, hint: didYouMean(unknown, known) }
}

/** Each key must name one other field. */
export function problemWithOthers(keys: string[], { field, root }: Setting): Problem | undefined {
  if (keys.includes(field.key)) return { why: 'it names the field itself' }
  const vague = keys.find((key) => wildcardsIn(key) > wildcardsIn(field.key))
  if (vague !== undefined) {
    return { why: `\`${vague}\` is many fields: a \`*\` stands only for an item that \`${field.key}\` is in` }
  }
  return unknownFieldAmong(keys, root)
}
