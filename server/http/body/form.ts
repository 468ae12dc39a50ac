import { isMapping } from '../../manifest/located.js'
import { decode } from './charset.js'
import { malformed, MAX_FIELDS, MAX_NESTING, TOO_DEEP, TOO_MANY_FIELDS } from './limits.js'

type Part = 'body' | 'query'
export type FormValues = Record<string, unknown>

const NESTED_NAME = /^([^[\]]+)((?:\[[^[\]]*\])+)$/
const INDEX = /^(0|[1-9]\d{0,8})$/

/** The members under one name. `next` is the index that `[]` takes. */
class Branch {
  readonly members = new Map<string, unknown>()
  next = 0
}

/** Reads urlencoded text in which each character stands for a byte. */
export function parseUrlencoded(text: string, part: Part, charset?: string): FormValues {
  const unescape = (piece: string): string => {
    if (!/[%+\x80-\xff]/.test(piece)) return piece
    const bytes = piece.replace(/\+|%([\da-f]{2})/gi, (_, hex?: string) =>
      hex ? String.fromCharCode(parseInt(hex, 16)) : ' ',
    )
    const decoded = decode(Buffer.from(bytes, 'latin1'), charset)
    if (decoded === undefined) throw malformed('is not valid UTF-8', part)
    return decoded
  }
  const pairs: [string, string][] = []
  for (const [pair] of text.matchAll(/[^&]+/g)) {
    if (pairs.length === MAX_FIELDS) throw malformed(TOO_MANY_FIELDS, part)
    const equals = pair.includes('=') ? pair.indexOf('=') : pair.length
    pairs.push([unescape(pair.slice(0, equals)), unescape(pair.slice(equals + 1))])
  }
  return nest(pairs, part)
}

/** Builds data from names such as `a[b]`, `a[]` and `a[0]`, and from repeated names. */
export function nest(pairs: readonly [string, unknown][], part: Part): FormValues {
  const root = new Branch()
  for (const [name, value] of pairs) {
    const [, head = name, brackets] = NESTED_NAME.exec(name) ?? []
    const steps = brackets ? [head, ...brackets.slice(1, -1).split('][')] : [head]
    if (steps.length > MAX_NESTING) throw malformed(TOO_DEEP, part)
    const reachesPrototype = steps.some(
      (step, at) => step === '__proto__' || (step === 'constructor' && steps[at + 1] === 'prototype'),
    )
    if (head !== '' && !reachesPrototype) place(root, steps, value)
  }
  return Object.fromEntries([...root.members].map(([key, member]) => [key, valueOf(member)]))
}

function place(branch: Branch, [step = '', ...rest]: string[], value: unknown): void {
  const key = step === '' ? String(branch.next) : step
  if (INDEX.test(key)) branch.next = Math.max(branch.next, Number(key) + 1)
  let member = branch.members.get(key)
  if (member === undefined && rest.length === 0) {
    branch.members.set(key, value)
    return
  }
  if (!(member instanceof Branch)) {
    const list = new Branch()
    if (member !== undefined) place(list, [''], member)
    branch.members.set(key, (member = list))
  }
  place(member as Branch, rest.length > 0 ? rest : [''], value)
}

/** Indexes with gaps stay an object, since they may be ids. Where rules declare a list, it becomes one. */
function valueOf(member: unknown): unknown {
  if (!(member instanceof Branch)) return member
  const object = Object.fromEntries([...member.members].map(([key, inner]) => [key, valueOf(inner)]))
  return (member.next === member.members.size && listOf(object)) || object
}

/** The values of an object whose keys are all indexes, in their order. */
export function listOf(value: unknown): unknown[] | undefined {
  const isIndexed = isMapping(value) && Object.keys(value).every((key) => INDEX.test(key))
  return isIndexed ? Object.values(value) : undefined
}
