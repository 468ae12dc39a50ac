import type { ErrorObject } from 'ajv'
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
  const named = path.findLast((step) => !/^\d+$/.test(step))
  const name = named === undefined ? subject : `${named === path.at(-1) ? '' : 'an item of '}\`${named}\``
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
  const hint = words && typeof value === 'string' ? didYouMean(value, words) : undefined
  const wanted = schema.title ?? (words ? oneOf([...new Set(words)]) : expectation(error))
  const rule = wanted ? `must be ${wanted}` : error.message
  return { code: 'BAD_VALUE', path, inKey: false, message: `${name} ${rule}, but is ${show(value)}`, hint }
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
