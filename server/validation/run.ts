import type { RuleFailure } from '../errors.js'
import type { Write } from '../http/exchange.js'
import { shortKey, type Rule } from '../rules/field.js'
import type { Lookup } from '../rules/kind.js'

const MAX_FAILURES = 100

/** A value that passed its other rules. */
interface PendingLookups {
  value: unknown
  lookups: [Rule, Lookup][]
  fail(rule: Rule, message: string | undefined): void
}

/** The state of validating one request. */
export class Run {
  readonly failures: RuleFailure[] = []
  lookups: PendingLookups[] | undefined = undefined
  /** The part being read came as text, from a form or a query string. */
  inForm = false
  /** The part being read is the body of this write. */
  write: Write | undefined = undefined

  constructor(
    /** Which fields to report, where a client asked for some only. */
    readonly wanted: ((key: string) => boolean) | undefined,
  ) {}

  get full(): boolean {
    return this.failures.length >= MAX_FAILURES
  }

  fail(field: string, rule: string, message: string): void {
    if (!this.full && (this.wanted?.(field) ?? true)) {
      this.failures.push({ field: shortKey(field), rule, message })
    }
  }
}
