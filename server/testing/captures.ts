import { stringify } from '../json.js'
import { isMapping } from '../manifest/located.js'
import { CAPTURED } from '../plan/tests.js'
import type { TestStep } from '../planned.js'
import { memberOf } from '../rules/other-field.js'
import type { Answer } from './ask.js'
import { jsonIn, type Mismatch } from './expectations.js'

export type Captured = Map<string, unknown>

/** `{{name}}`, or else `{{"{{"}}` in either kind of quotes, which stands for the two braces themselves. */
const FILLED_IN = new RegExp(`${CAPTURED.source}|\\{\\{\\s*(?:"\\{\\{"|'\\{\\{')\\s*\\}\\}`, CAPTURED.flags)

/** Keeps the values that a step asks for. One that the response lacks is a mismatch. */
export function capture(wanted: TestStep['capture'], answer: Answer, captured: Captured): Mismatch[] {
  return Object.entries(wanted).flatMap(([name, place]) => {
    const value = valueAt(place, answer)
    captured.set(name, value)
    return value === undefined
      ? { what: place, expected: `a value to keep as \`${name}\``, actual: 'nothing' }
      : []
  })
}

function valueAt(place: string, { text, headers, cookies }: Answer): unknown {
  const [part, ...steps] = place.replace(/\[(\d+)\]/g, '.$1').split('.')
  if (part === 'json') return steps.reduce(memberOf, jsonIn(text))
  if (part === 'cookie') return cookies.get(steps.join('.'))
  return [memberOf(headers, steps.join('.').toLowerCase())].flat()[0]
}

/** The step with each `{{name}}` filled in. */
export function withCaptured(step: TestStep, captured: Captured): TestStep {
  const { headers, json, form, expect } = step
  return {
    ...step,
    ...filled({ headers, json, form, expect }, captured),
    path: filledPath(step.path, captured),
  }
}

function textOf(value: unknown): string {
  return typeof value === 'string' ? value : stringify(value)
}

/** A text that is one `{{name}}` and no more becomes the value, with its type. */
function filled<T>(value: T, captured: Captured): T {
  if (Array.isArray(value)) return value.map((item: unknown) => filled(item, captured)) as T
  if (isMapping(value)) {
    return Object.fromEntries(Object.entries(value).map(([key, item]) => [key, filled(item, captured)])) as T
  }
  if (typeof value !== 'string') return value
  const [first] = value.matchAll(CAPTURED)
  if (first?.[0] === value) return captured.get(first[1]!) as T
  return value.replace(FILLED_IN, (_written, name?: string) =>
    name ? textOf(captured.get(name)) : '{{',
  ) as T
}

/** A value inside a path is encoded. One at its start is a URL, such as a `Location`, of which the host is dropped. */
function filledPath(path: string, captured: Captured): string {
  const whole = path.replace(FILLED_IN, (_written, name: string | undefined, at: number) => {
    const text = name ? textOf(captured.get(name)) : '{{'
    return at === 0 ? text : encodeURIComponent(text.toWellFormed())
  })
  return whole.replace(/^(https?:\/\/[^/?#]*)?\/?/i, '/')
}
