import { rulesSchema } from '../../schemas/requests.js'
import type { Report } from '../diagnostics/report.js'
import { stringify } from '../json.js'
import { composed } from '../manifest/composed.js'
import { hasPlaceholder } from '../manifest/environment.js'
import { hashOf } from '../manifest/inputs.js'
import type { Located } from '../manifest/located.js'
import { checkShape } from '../manifest/shape.js'
import type { Plan, PlannedRule } from '../planned.js'
import { argumentsOf } from '../rules/arguments.js'
import { reportUnreadable } from '../rules/field-tree.js'
import { hintForUnknownRule } from '../rules/hints.js'
import { ruleNamed } from '../rules/index.js'
import { readRules, type WrittenRule } from './written-rules.js'

const NAME = /^[\p{L}_][\p{L}\p{M}\p{N}_-]*$/u
/** Names that each use the next twice would otherwise fill the memory. */
const MOST_RULES = 100
const DEEPEST_USE = 32

/**
 * The rules that an app names under `rules`. They are written out wherever they are used, so nothing after the
 * plan need know of them. Such a name wins over Waybill's, so a rule that a later release adds changes no app.
 */
export class NamedRules {
  /** Changes with the name, the content or the place of any of them. */
  readonly fingerprint: string
  readonly #declared: ReadonlyMap<string, Located>
  readonly #expanded = new Map<string, WrittenRule[]>()
  /** The names that are being written out, outermost first. */
  readonly #open: string[] = []

  constructor(
    declared: ReadonlyMap<string, Located>,
    private readonly plan: Plan,
    private readonly report: Report,
  ) {
    this.#declared = new Map([...declared].map(([name, node]) => [composed(name), node]))
    for (const [name, { keySource }] of this.#declared) {
      if (!NAME.test(name)) {
        const message = `\`${name}\` cannot name a rule: use letters, digits, \`_\` and \`-\`, and start with a letter`
        report.error('BAD_RULE', keySource, message)
      }
      this.#checkArguments(this.#rulesNamed(name))
    }
    this.fingerprint = hashOf(stringify([...this.#expanded]))
  }

  has(name: string): boolean {
    return this.#declared.has(name)
  }

  /** The rules of a field, with the app's own written out. */
  rulesOf(field: string, node: Located, report: Report): PlannedRule[] {
    return this.#expand(node, report).map(({ hintIfCut, ...rule }) => ({ ...rule, field }))
  }

  #expand(node: Located, report: Report): WrittenRule[] {
    return readRules(node, report).flatMap((rule) => {
      const name = composed(rule.name)
      if (this.#isOwn(name, rule)) return this.#use(name, rule, report)
      if (!ruleNamed(name) && !hasPlaceholder(name)) this.#reportUnknown(rule, report)
      return rule
    })
  }

  /** Waybill's rule of the same name is meant where it has arguments, and inside the app's own definition. */
  #isOwn(name: string, { argument }: WrittenRule): boolean {
    if (!this.has(name)) return false
    return !ruleNamed(name) || (argument === undefined && this.#open.at(-1) !== name)
  }

  #use(name: string, { argument, source }: WrittenRule, report: Report): WrittenRule[] {
    const problem = argument === undefined ? this.#problemWithUseOf(name) : 'takes no argument'
    if (!problem) return this.#rulesNamed(name).map((rule) => ({ ...rule, namedAs: name }))
    report.error('BAD_RULE', source, `the rule \`${name}\` ${problem}`)
    return []
  }

  #problemWithUseOf(name: string): string | undefined {
    const start = this.#open.indexOf(name)
    if (start !== -1) return `uses itself: ${[...this.#open.slice(start), name].join(' → ')}`
    return this.#open.length < DEEPEST_USE
      ? undefined
      : `is used through more than ${DEEPEST_USE} other names`
  }

  #rulesNamed(name: string): WrittenRule[] {
    const known = this.#expanded.get(name)
    if (known) return known
    const node = this.#declared.get(name)!
    const isSound = checkShape(node, rulesSchema, `the rule \`${name}\``, this.report)?.damaged === false
    this.#open.push(name)
    const rules = isSound ? this.#expand(node, this.report) : []
    this.#open.pop()
    if (rules.length > MOST_RULES) {
      this.report.error('BAD_RULE', node.keySource, `\`${name}\` stands for more than ${MOST_RULES} rules`)
      rules.length = 0
    }
    this.#expanded.set(name, rules)
    return rules
  }

  /** Also for a name that no field uses yet. What depends on a field's type is checked with the field. */
  #checkArguments(rules: WrittenRule[]): void {
    for (const rule of rules.map((it) => ({ ...it, field: '' }))) {
      const kind = ruleNamed(rule.name)
      if (kind && !hasPlaceholder(rule.argument) && !argumentsOf(kind, rule)) {
        reportUnreadable(rule, this.report)
      }
    }
  }

  #reportUnknown({ name, source, hintIfCut }: WrittenRule, report: Report): void {
    // It may be named in a manifest that could not be read.
    if (this.plan.partial) return
    const hint = hintForUnknownRule(name, this.#declared.keys()) ?? hintIfCut
    report.error('UNKNOWN_RULE', source, `unknown rule \`${name}\``, hint)
  }
}
