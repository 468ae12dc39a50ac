import type { Context } from '../http/context.js'
import type { RuleFailure } from '../errors.js'

import { shortKey } from './messages.js'

const MAX_FAILURES = 100

/** The state of validating one request. */
export class Run {
  readonly failures: RuleFailure[] = []
  /** Lookups for the fields that passed their other rules. They wait for a database or for app code. */
  lookups: ((ctx: Context) => Promise<void>)[] | undefined = undefined
  /** The part being read came as text, from a form or a query string. */
  inForm = false

  constructor(
    /** Which fields to report, where a client asked for some only. */
    readonly wanted: ((key: string) => boolean) | undefined,
  ) {}

  get full(): boolean {
    return this.failures.length >= MAX_FAILURES
  }

  fail(field: string, rule: string, message: string): void {
    if (!this.full && (this.wanted?.(field) ?? true))
      this.failures.push({ field: shortKey(field), rule, message })
  }
}
