import { ruleOf, type Field, type Frame, type Rule } from '../rules/field.js'
import { kindOfRule } from '../rules/index.js'
import { TYPE_MESSAGES } from '../rules/types.js'
import { customMessage, predicateOfRule, sentence, type Messages } from './messages.js'
import type { Run } from './run.js'

export interface Place extends Frame {
  /** The messages of this request and of those around it, outermost first, with their keys' prefix. */
  messages: { prefix: string; messages: Messages }[]
}

/** Words the failures of one field. `key` is where its value stands in the data, such as `items.0.name`. */
export class Failures {
  constructor(private readonly field: Field) {}

  /** `own` is what a lookup said. */
  ofRule(rule: Rule, key: string, place: Place, run: Run, own?: string): undefined {
    const written = this.#writtenMessage([rule.name, ...ownNamesOf([rule])], key, place)
    run.fail(key, rule.name, written ?? own ?? sentence(key, predicateOfRule(rule, this.field.type)))
  }

  ofType(key: string, place: Place, run: Run): undefined {
    const { type, rules } = this.field
    const accepted = ruleOf(this.field, 'accepted')
    if (accepted) return this.ofRule(accepted, key, place, run)
    const declaring = rules.filter((rule) => kindOfRule(rule).type)
    const implying = rules.filter((rule) => kindOfRule(rule).checks)
    const names = [
      ...declaring.map(({ name }) => name),
      type === 'scalar' ? 'string' : type,
      ...ownNamesOf(declaring.length > 0 ? declaring : implying),
    ]
    run.fail(key, names[0]!, this.#writtenMessage(names, key, place) ?? sentence(key, TYPE_MESSAGES[type]))
  }

  /** The manifest's message for a rule under any of its names. That of the outermost request wins. */
  #writtenMessage(names: string[], key: string, place: Place): string | undefined {
    return place.messages
      .map(({ prefix, messages }) => customMessage(messages, key, prefix + this.field.key, names))
      .find((message) => message !== undefined)
  }
}

function ownNamesOf(rules: Rule[]): string[] {
  return rules.flatMap(({ namedAs }) => namedAs ?? [])
}
