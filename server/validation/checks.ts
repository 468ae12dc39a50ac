import { Ajv } from 'ajv'
import type { UploadedFile } from '../http/body/uploaded-file.js'
import type { Rule } from '../plan/fields.js'
import { lenientPattern } from '../plan/params.js'
import { isSizeRule, patternOf, type FieldType } from '../plan/rules.js'
import { RULE_FORMATS } from './formats.js'
import { hasAllowedKind } from './mimes.js'
import { boundsOf, schemaOfRule } from './rule-schema.js'

export type Check = (value: unknown) => boolean

/** ajv's `u` flag refuses escapes such as `\-` that every other engine takes. */
export const regExp = Object.assign((pattern: string) => lenientPattern(pattern, ''), {
  code: 'lenientPattern',
})

/**
 * Compiles rules one by one. Routes repeat their rules far more than their requests, so a release with
 * thousands of requests compiles a few dozen small schemas, each when it is first needed.
 */
export class Checks {
  #ajv: Ajv | undefined
  readonly #compiled = new Map<string, Check>()

  /** Nothing for a rule that is about presence or type, or that is a lookup. */
  checkFor(rule: Rule, type: FieldType): Check | undefined {
    const schema = schemaOfRule(rule, type)
    if (!schema) return beyondSchema(rule, type)
    const key = JSON.stringify(schema)
    this.#ajv ??= new Ajv({
      strict: false,
      meta: false,
      validateSchema: false,
      messages: false,
      formats: RULE_FORMATS,
      code: { regExp },
    })
    if (!this.#compiled.has(key)) this.#compiled.set(key, this.#ajv.compile(schema))
    return this.#compiled.get(key)
  }
}

function beyondSchema(rule: Rule, type: FieldType): Check | undefined {
  if (rule.name === 'mimes') return (file) => hasAllowedKind(file as UploadedFile, rule.args)
  if (rule.name === 'regex') {
    const pattern = patternOf(rule.args[0]!)
    return (text) => pattern.test(text as string)
  }
  if (!isSizeRule(rule.name)) return undefined
  const [low = 0, high = Infinity] = boundsOf(rule, type)
  return (file) => (file as UploadedFile).size >= low && (file as UploadedFile).size <= high
}
