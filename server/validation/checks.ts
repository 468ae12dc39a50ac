import { Ajv } from 'ajv'
import type { Rule } from '../rules/field.js'
import { RULE_FORMATS } from '../rules/formats.js'
import { kindOfRule } from '../rules/index.js'
import type { Check, JsonSchema, Setting } from '../rules/kind.js'

/**
 * Compiles rules one by one. Routes repeat their rules far more than their requests, so a release with
 * thousands of requests compiles a few dozen small schemas, each when it is first needed.
 */
export class Checks {
  #ajv: Ajv | undefined
  readonly #compiled = new Map<string, Check>()

  /** Nothing for a rule that is about presence or type, or that is a lookup. */
  checkFor(rule: Rule, setting: Setting): Check | undefined {
    const { type } = setting.field
    const kind = kindOfRule(rule)
    const own = kind.check?.(rule.args, type, setting)
    if (own) return own
    const schema = kind.schema?.(rule.args, type)
    return schema && this.#compile(schema)
  }

  #compile(schema: JsonSchema): Check {
    const key = JSON.stringify(schema)
    this.#ajv ??= new Ajv({
      strict: false,
      meta: false,
      validateSchema: false,
      messages: false,
      formats: RULE_FORMATS,
    })
    if (!this.#compiled.has(key)) {
      const validate = this.#ajv.compile(schema)
      this.#compiled.set(key, (value) => validate(value))
    }
    return this.#compiled.get(key)!
  }
}
