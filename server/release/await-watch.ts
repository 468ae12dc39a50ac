// In `waybill dev`: warns of a promise or a query in a response, which JSON shows as `{}` or cannot show at all.

import type { Stage } from '../http/chain.js'
import type { Context } from '../http/context.js'
import { exchangeOf } from '../http/exchange.js'
import { logFieldsOf } from '../http/failure.js'
import { stateOf } from '../http/response.js'
import { isThenable } from '../http/result.js'

const DEEPEST = 8
const MOST_WARNINGS = 3

/** Looks at what a target made the body, also where making JSON of it has failed. */
export function withAwaitWatch(target: Stage): Stage {
  return (ctx) => {
    let result: ReturnType<Stage> | undefined
    try {
      result = target(ctx)
      return result instanceof Promise ? result.finally(() => warnOfPending(ctx)) : result
    } finally {
      if (!(result instanceof Promise)) warnOfPending(ctx)
    }
  }
}

function warnOfPending(ctx: Context): void {
  for (const member of pendingIn(stateOf(ctx)._body, [], new Set()).slice(0, MOST_WARNINGS)) {
    const fields = { event: 'not-awaited', ...logFieldsOf(ctx), member }
    exchangeOf(ctx).view.logger.warn(
      fields,
      `in the response to ${fields.method} ${fields.path}, \`${member}\` is a query or a promise; await it`,
    )
  }
}

/** Dotted paths. It calls no getter and no `then`, which would run a query. */
function pendingIn(value: unknown, path: string[], seen: Set<unknown>): string[] {
  if (path.length > 0 && isThenable(value)) return [path.join('.')]
  if (!isPlainData(value) || seen.has(value) || path.length === DEEPEST) return []
  seen.add(value)
  return Object.entries(Object.getOwnPropertyDescriptors(value)).flatMap(([key, member]) =>
    member.enumerable ? pendingIn(member.value, [...path, key], seen) : [],
  )
}

function isPlainData(value: unknown): value is object {
  if (typeof value !== 'object' || value === null) return false
  return Array.isArray(value) || [Object.prototype, null].includes(Object.getPrototypeOf(value))
}
