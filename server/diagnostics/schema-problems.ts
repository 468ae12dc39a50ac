import type { ErrorObject } from 'ajv'
import { dottedName } from '../../schemas/values.js'
import { dottedSpellingOf, hintForArguments } from './habits.js'
import { didYouMean, oneOf } from './suggest.js'

/** What is wrong with one value, in a user's words. */
export interface SchemaProblem {
  code: string
  path: string[]
  /** The mistake is in the last key of the path, not in its value. */
  inKey: boolean
  message: string
  hint?: string
}

const TYPE_WORDS: Record<string, string> = {
  string: 'text',
  object: 'a mapping',
  array: 'a list',
  integer: 'a whole number',
  number: 'a number',
  boolean: 'true or false',
}

/** Words that other frameworks use, and that no edit distance would find. */
const FOREIGN_KEYS: Record<string, string> = {
  path: 'the method is the key of the path, as in `get: /users`',
  method: 'the method is the key of the path, as in `get: /users`',
  prefix: 'did you mean `group`?',
  controller: 'did you mean `handler`?',
}

export function pathOf({ instancePath }: Pick<ErrorObject, 'instancePath'>): string[] {
  const steps = instancePath.split('/').slice(1)
  return steps.map((step) => step.replaceAll('~1', '/').replaceAll('~0', '~'))
}

/**
 * Turns the errors of a `verbose` ajv into one problem for each value.
 * `subject` names the whole value; `written` gives a value as the user wrote it.
 */
export function schemaProblems(
  errors: readonly ErrorObject[],
  subject: string,
  written: (path: string[]) => unknown,
): SchemaProblem[] {
  const problems = new Map<string, SchemaProblem>()
  for (const error of errors) {
    if (error.keyword === 'if') continue
    const problem = describe(error, subject, written)
    const key = JSON.stringify([problem.path, problem.code === 'MISSING_KEY' && problem.message])
    if (!problems.has(key)) problems.set(key, problem)
  }
  return [...problems.values()]
}

function describe(error: ErrorObject, subject: string, written: (path: string[]) => unknown): SchemaProblem {
  const path = pathOf(error)
  const name = nameAt(path) ?? subject
  const schema = (error.parentSchema ?? {}) as { title?: string; properties?: object; enum?: unknown[] }
  const keys = Object.keys(schema.properties ?? {})

  if (error.keyword === 'additionalProperties') {
    const key = String(error.params.additionalProperty)
    const foreign = keys.includes('get') && Object.hasOwn(FOREIGN_KEYS, key) ? FOREIGN_KEYS[key] : undefined
    const others = keys.includes('get') ? ['group', 'resource', 'include'] : []
    const known = keys.length > 0 ? `it takes ${oneOf(keys)}` : undefined
    const hint = foreign ?? didYouMean(key, [...keys, ...others]) ?? known
    const message = `unknown key \`${key}\` in ${name}`
    return { code: 'UNKNOWN_KEY', path: [...path, key], inKey: true, message, hint }
  }
  if (error.keyword === 'required') {
    const message = `${name} needs \`${String(error.params.missingProperty)}\``
    return { code: 'MISSING_KEY', path, inKey: false, message }
  }
  const value = written(path)
  const words = schema.enum?.map(String)
  const hint =
    schema.title === dottedName.title
      ? hintForDottedName(value)
      : (hintForWord(value, words) ?? hintForCutThrottle(path, written))
  const wanted = schema.title ?? (words ? oneOf([...new Set(words)]) : expectation(error))
  const rule = wanted ? `must be ${wanted}` : error.message
  return { code: 'BAD_VALUE', path, inKey: false, message: `${name} ${rule}, but is ${show(value)}`, hint }
}

/** How a message calls the value at a path, by its last key. */
function nameAt(path: string[]): string | undefined {
  const key = path.findLast((step) => !/^\d+$/.test(step))
  if (key === undefined) return undefined
  return key === path.at(-1) ? `\`${key}\`` : `an item of \`${key}\``
}

function hintForWord(value: unknown, words: string[] | undefined): string | undefined {
  return words && typeof value === 'string' ? didYouMean(value, words) : undefined
}

function hintForDottedName(value: unknown): string | undefined {
  const dotted = dottedSpellingOf(value)
  return dotted && `write \`${dotted}\``
}

/** In `[throttle:60,1]`, YAML takes the `1` for an item of its own. */
function hintForCutThrottle(path: string[], written: (path: string[]) => unknown): string | undefined {
  const [minutes, index] = [written(path), Number(path.at(-1))]
  if (typeof minutes !== 'number' || !(index > 0)) return undefined
  const before = written([...path.slice(0, -1), String(index - 1)])
  const limit = typeof before === 'string' ? /^throttle:(\d+)$/.exec(before)?.[1] : undefined
  return limit && hintForArguments('throttle', `${limit},${minutes}`, true)
}

function expectation({ keyword, params }: ErrorObject): string | undefined {
  if (keyword === 'minimum') return `at least ${String(params.limit)}`
  if (keyword === 'maximum') return `at most ${String(params.limit)}`
  if (/^min(Length|Items|Properties)$/.test(keyword)) return 'filled in'
  if (keyword !== 'type') return undefined
  const types = [params.type as string | string[]].flat().flatMap((type) => TYPE_WORDS[type] ?? [])
  return types.join(' or ')
}

function show(value: unknown): string {
  if (value === null || value === undefined || value === '') return 'empty'
  if (typeof value !== 'object') return `\`${String(value).slice(0, 80)}\``
  const size = Object.keys(value).length
  if (size === 0) return 'empty'
  return Array.isArray(value) ? 'a list' : `a mapping of ${size} ${size === 1 ? 'key' : 'keys'}`
}
