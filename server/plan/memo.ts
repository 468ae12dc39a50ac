// Lets a reload skip the planning of what stands in files that have not changed.

import type { RouteEntry } from '../../schemas/routes.js'
import { Report, type Diagnostic } from '../diagnostics/report.js'
import type { Located } from '../manifest/located.js'
import type { Plan, PlannedRequest } from '../planned.js'
import type { RouteDraft } from './route.js'

/** The load that asks for a result. */
export interface Load {
  plan: Plan
  report: Report
}

interface Remembered<Result> {
  inputs: unknown[]
  result: Result
  warnings: Diagnostic[]
}

const NO_WARNINGS: Diagnostic[] = []

/**
 * Remembers what one step of planning made of each mapping. A file that has not changed is not parsed again, so its
 * mappings are the same objects, in the same places. What was made of them is freed with them.
 */
export class Memo<Result> {
  readonly #byMapping = new WeakMap<object, Remembered<Result>>()

  /**
   * `inputs` must stand for all that `step` reads besides the node, and are compared by identity. `step` may change
   * nothing but the report that it is given, and nobody may change its result.
   */
  recall(node: Located, inputs: unknown[], { plan, report }: Load, step: (report: Report) => Result): Result {
    const { value } = node
    if (typeof value !== 'object' || value === null) return step(report)
    const known = this.#byMapping.get(value)
    if (known && areSame(known.inputs, inputs)) {
      for (const warning of known.warnings) report.add(warning)
      return known.result
    }
    const found = new Report()
    const result = step(found)
    const { diagnostics } = found
    for (const diagnostic of diagnostics) report.add(diagnostic)
    // The hint of an error draws on every name in the app, and a partial plan keeps quiet about names that it lacks.
    if (!found.failed && !plan.partial) {
      const warnings = diagnostics.length > 0 ? diagnostics : NO_WARNINGS
      this.#byMapping.set(value, { inputs, result, warnings })
    }
    return result
  }
}

function areSame(before: unknown[], now: unknown[]): boolean {
  return before.length === now.length && before.every((input, at) => input === now[at])
}

/** What is kept from one load of an app to the next. Whatever joins routes to each other is done anew each time. */
export class PlanMemos {
  readonly shapes = new Memo<Located<RouteEntry> | undefined>()
  readonly requests = new Memo<PlannedRequest | undefined>()
  readonly routes = new Memo<RouteDraft>()
}
