import { invalidData, type RuleFailure } from '../errors.js'
import { parseUrlencoded, type FormValues } from '../http/body/form.js'
import type { Context } from '../http/context.js'

const MOST_FAILURES = 100
const LONGEST_FIELD = 200

/** The query string of a list, and all that is wrong with it. */
export class QueryString {
  readonly values: FormValues
  readonly #failures: RuleFailure[] = []

  constructor({ querystring }: Context) {
    this.values = parseUrlencoded(querystring, 'query')
  }

  /** Nothing for a blank one, which is how a form sends a field that was left empty. */
  text(field: string, sent: unknown = this.values[field]): string | undefined {
    if (typeof sent === 'string') return sent.trim() === '' ? undefined : sent
    return sent === undefined ? undefined : this.fail(field, 'string', 'must be one value')
  }

  /** The words of `a,b`, or of a name that is repeated. */
  words(field: string): string[] {
    const sent = this.values[field]
    if (sent === undefined) return []
    // Most often it is one word.
    if (typeof sent === 'string' && /^[\w-]+$/.test(sent)) return [sent]
    const texts = [sent].flat().map((item) => this.text(field, item) ?? '')
    const words = texts
      .join()
      .split(',')
      .map((word) => word.trim())
    return [...new Set(words)].filter((word) => word !== '')
  }

  /** `predicate` continues "The sort field …". */
  fail(key: string, rule: string, predicate: string): undefined {
    const field = key.slice(0, LONGEST_FIELD)
    if (this.#failures.length === MOST_FAILURES) return
    this.#failures.push({ field, rule, message: `The ${field.replaceAll('_', ' ')} field ${predicate}.` })
  }

  /** Refuses the request if anything was wrong. */
  conclude(): void {
    if (this.#failures.length > 0) throw invalidData(this.#failures)
  }
}
