import type { Expectation } from '../../schemas/tests.js'
import { parseJson, stringify } from '../json.js'
import { composed } from '../manifest/composed.js'
import { isMapping } from '../manifest/located.js'
import type { PlannedRoute } from '../planned.js'
import type { Answer } from './ask.js'

/** In place of a member's value in `json`, it says that there must be no such member. */
const ABSENT = '{{!absent}}'

/** One way in which a response is not what was expected, with both values as they are shown. */
export interface Mismatch {
  /** Such as `status` or `json.user.name`. */
  what: string
  expected: string
  actual: string
}

export function mismatchesOf(
  expect: Expectation,
  answer: Answer,
  route: PlannedRoute | undefined,
): Mismatch[] {
  const { status, headers = {}, text, contains = [], json } = expect
  const body = answer.text ?? ''
  const lacking = [contains].flat().filter((piece) => !composed(body).includes(composed(String(piece))))
  const nameOfRoute = route?.name ?? (route && `${route.method} ${route.path}`)
  return [
    ...(status === undefined ? unaskedFailure(expect, answer) : unlessEqual('status', status, answer.status)),
    ...(expect.route === undefined ? [] : unlessEqual('route', expect.route, nameOfRoute)),
    ...Object.entries(headers).flatMap(([name, value]) => headerMismatch(name, value, answer)),
    ...(text === undefined ? [] : unlessEqual('text', String(text), body)),
    ...lacking.map((piece) => ({ what: 'contains', expected: shown(piece), actual: shown(body) })),
    ...(json === undefined ? [] : bodyMismatches(json, body)),
  ]
}

/** A step that names no status still fails on a 5xx, and one that expects nothing at all on a 4xx too. */
function unaskedFailure(expect: Expectation, { status }: Answer): Mismatch[] {
  const limit = Object.keys(expect).length === 0 ? 400 : 500
  return status < limit ? [] : [{ what: 'status', expected: `one below ${limit}`, actual: String(status) }]
}

function shown(value: unknown): string {
  return value === undefined ? 'nothing' : stringify(value)
}

/** Compares the two as JSON text, so that a long integer is exact. Both spellings of an accent count as one. */
function unlessEqual(what: string, expected: unknown, actual: unknown): Mismatch[] {
  const mismatch = { what, expected: shown(expected), actual: shown(actual) }
  return composed(mismatch.expected) === composed(mismatch.actual) ? [] : [mismatch]
}

function headerMismatch(name: string, expected: unknown, { headers }: Answer): Mismatch[] {
  const key = name.toLowerCase()
  const values = Object.hasOwn(headers, key) ? [headers[key]!].flat() : []
  if (expected !== null && values.includes(String(expected))) return []
  const actual = values.length > 0 ? values.join(', ') : undefined
  return unlessEqual(`header ${name}`, expected === null ? undefined : String(expected), actual)
}

/** Nothing for a body that is not JSON. */
export function jsonIn(text = ''): unknown {
  try {
    return parseJson(text)
  } catch {
    return undefined
  }
}

function bodyMismatches(expected: unknown, body: string): Mismatch[] {
  const actual = jsonIn(body)
  if (actual !== undefined) return jsonMismatches('json', expected, actual)
  return [{ what: 'json', expected: shown(expected), actual: `${shown(body)}, which is not JSON` }]
}

function jsonMismatches(what: string, expected: unknown, actual: unknown): Mismatch[] {
  if (isMapping(expected) && isMapping(actual)) {
    return Object.entries(expected).flatMap(([key, member]) => {
      const found = Object.hasOwn(actual, key) ? actual[key] : undefined
      return jsonMismatches(`${what}.${key}`, member === ABSENT ? undefined : member, found)
    })
  }
  if (!Array.isArray(expected) || !Array.isArray(actual)) return unlessEqual(what, expected, actual)
  if (expected.length !== actual.length) return unlessEqual(`${what}.length`, expected.length, actual.length)
  return expected.flatMap((item, at) => jsonMismatches(`${what}.${at}`, item, actual[at]))
}
