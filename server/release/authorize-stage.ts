import { unauthorizedAction } from '../errors.js'
import type { Stage } from '../http/chain.js'
import type { Context } from '../http/context.js'
import { isThenable } from '../http/result.js'
import type { Authorization, Condition, Plan, PlannedRoute } from '../planned.js'
import { readerOf, textOf, type Reader } from './references.js'
import type { BuildTools } from './resources.js'

/** It gives a promise only when it has to wait. */
type Verdict = (ctx: Context) => boolean | Promise<boolean>

interface Authorizing {
  route: PlannedRoute
  plan: Plan
  tools: BuildTools
}

/** Refuses a request unless every `authorize` of the route passes. Nothing for a route that has none. */
export function authorizeStage(route: PlannedRoute, plan: Plan, tools: BuildTools): Stage | undefined {
  if (route.authorize.length === 0) return undefined
  return refusingUnless(verdictOf({ kind: 'allOf', parts: route.authorize }, { route, plan, tools }))
}

function refusingUnless(passes: Verdict): Stage {
  const decide = (isAllowed: boolean): void => {
    if (!isAllowed) throw unauthorizedAction()
  }
  return (ctx) => {
    const verdict = passes(ctx)
    return typeof verdict === 'boolean' ? decide(verdict) : verdict.then(decide)
  }
}

function verdictOf(authorization: Authorization, authorizing: Authorizing): Verdict {
  if (authorization.kind === 'function') {
    return calling(authorizing.tools.modules?.functionNamed(authorization))
  }
  if ('value' in authorization) return verdictOfCondition(authorization, authorizing)
  const parts = authorization.parts.map((part) => verdictOf(part, authorizing))
  return inOrder(parts, authorization.kind === 'anyOf')
}

/** Anything but true is a no. */
function calling(authorize: ((ctx: Context) => unknown) | undefined): Verdict {
  return (ctx) => {
    const result = authorize?.(ctx)
    return isThenable(result) ? Promise.resolve(result).then((value) => value === true) : result === true
  }
}

/** Asks one after another, until one gives the verdict that is `decisive`. */
function inOrder([first, ...others]: Verdict[], decisive: boolean): Verdict {
  if (!first) return () => !decisive
  if (others.length === 0) return first
  const rest = inOrder(others, decisive)
  return (ctx) => {
    const goOn = (verdict: boolean): ReturnType<Verdict> => (verdict === decisive ? decisive : rest(ctx))
    const verdict = first(ctx)
    return typeof verdict === 'boolean' ? goOn(verdict) : verdict.then(goOn)
  }
}

function verdictOfCondition(condition: Condition, { route, plan, tools }: Authorizing): Verdict {
  const place = { route, plan, catalog: tools.catalog }
  const read = readerOf(condition.value, place)
  if (condition.kind === 'sameAs') return sameAs(read, readerOf(condition.other, place))
  const wanted = tools.environment.expand(condition.wanted)
  return condition.kind === 'in' ? among(read, wanted) : having(read, wanted[0])
}

const sameAs =
  (read: Reader, other: Reader): Verdict =>
  (ctx) =>
    areEqual(read(ctx), other(ctx))

const among =
  (read: Reader, wanted: unknown[]): Verdict =>
  (ctx) => {
    const value = read(ctx)
    return wanted.some((it) => areEqual(value, it))
  }

const having =
  (read: Reader, wanted: unknown): Verdict =>
  (ctx) => {
    const value = read(ctx)
    const items: unknown = typeof value === 'string' ? value.split(/\s+/) : value
    return Array.isArray(items) && items.some((item) => areEqual(item, wanted))
  }

/**
 * A key is a number in a row, and text in a path or a token. A flag is 1 or 0 in a column that is not cast. Text is
 * compared exactly, since two spellings of an accent may be two accounts.
 */
function areEqual(one: unknown, other: unknown): boolean {
  if (typeof one === 'boolean' && typeof other === 'number') return Number(one) === other
  if (typeof one === 'number' && typeof other === 'boolean') return one === Number(other)
  const text = textOf(one)
  return text !== '' && text === textOf(other)
}
