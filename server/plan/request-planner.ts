import { didYouMean } from '../diagnostics/suggest.js'
import type { Located } from '../manifest/located.js'
import type { Pacer } from '../manifest/pacer.js'
import type { PlannedRequest, Reference } from '../planned.js'
import type { Load, Memo } from './memo.js'
import type { NamedRules } from './named-rules.js'
import { planRequest } from './request.js'
import { dependentRulesOf } from './requests.js'

/** Plans named and inline requests, and checks the names by which routes and other requests refer to them. */
export class RequestPlanner {
  /** An anchor, or a file included twice, gives many routes one request. */
  readonly #inline = new Map<unknown, PlannedRequest | undefined>()

  constructor(
    private readonly declared: ReadonlyMap<string, Located>,
    private readonly namedRules: NamedRules,
    private readonly memo: Memo<PlannedRequest | undefined>,
    private readonly load: Load,
  ) {}

  async planNamed(pacer: Pacer): Promise<void> {
    for (const [name, node] of this.declared) {
      if (pacer.due) await pacer.rest()
      const request = this.#plan(node, name)
      if (request) this.load.plan.requests.set(name, request)
    }
  }

  readonly requestOf = (node: Located | undefined): PlannedRequest | undefined => {
    if (!node) return undefined
    const { value } = node
    if (typeof value === 'string') {
      this.#checkName({ name: value, source: node.source })
      return this.load.plan.requests.get(value)
    }
    if (this.#inline.has(value)) return this.#inline.get(value)
    const request = this.#plan(node, undefined)
    this.#inline.set(value, request)
    return request
  }

  #plan(node: Located, name: string | undefined): PlannedRequest | undefined {
    const { namedRules } = this
    const request = this.memo.recall(node, [name, namedRules.fingerprint], this.load, (report) =>
      planRequest(node, name, { namedRules, report }),
    )
    if (!request) return undefined
    for (const rule of dependentRulesOf(request)) {
      if (rule.name === 'nested' && rule.argument) {
        this.#checkNested({ name: rule.argument.trim(), source: rule.source })
      }
    }
    return request
  }

  #checkName({ name, source }: Reference): void {
    const { plan, report } = this.load
    if (this.declared.has(name) || plan.partial) return
    const hint = didYouMean(name, this.declared.keys())
    report.error('UNKNOWN_REQUEST', source, `no request is named \`${name}\``, hint)
  }

  #checkNested({ name, source }: Reference): void {
    this.#checkName({ name, source })
    const nested = this.declared.get(name)
    if (!nested || nested.get('body')) return
    this.load.report.error('BAD_RULE', source, `\`${name}\` has no \`body\` rules to nest`)
  }
}
