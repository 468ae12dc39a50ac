import { Refusal, unauthorizedAction, type HttpError } from '../errors.js'
import type { Stage } from '../http/chain.js'
import type { Context } from '../http/context.js'
import { isThenable } from '../http/result.js'
import { referencesIn } from '../plan/authorize.js'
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

/**
 * Wraps a stage that binds rows. Where one is missing, the `authorize` of the groups around it is still asked, so
 * that someone whom those refuse cannot tell which rows exist.
 */
export function hidingMissingRows(
  binding: Stage | undefined,
  route: PlannedRoute,
  plan: Plan,
  tools: BuildTools,
): Stage | undefined {
  const bound = route.params.filter((param) => param.binding)
  if (!binding || !bound.some((param) => param.binding!.outerAuthorize > 0)) return binding
  const guards = new Map(
    bound.map(({ name, binding }, at) => {
      const missing = bound.slice(at).map((param) => param.name)
      const needsMissing = (it: Authorization): boolean =>
        referencesIn([it]).some(({ name }) =>
          missing.some((param) => `${name}.`.startsWith(`params.${param}.`)),
        )
      const parts = route.authorize.slice(0, binding!.outerAuthorize).filter((it) => !needsMissing(it))
      return [
        name,
        withoutParams(
          missing,
          parts.map((part) => verdictOf(part, { route, plan, tools })),
        ),
      ]
    }),
  )
  return guarding(binding, guards)
}

function guarding(binding: Stage, guards: ReadonlyMap<string, Stage>): Stage {
  return async (ctx) => {
    try {
      await binding(ctx)
    } catch (error) {
      if (error instanceof Refusal && error.code === 'model_not_found') await guards.get(error.param!)?.(ctx)
      throw error
    }
  }
}

function withoutParams(missing: string[], verdicts: Verdict[]): Stage {
  return async (ctx) => {
    const { params } = ctx
    ctx.params = Object.fromEntries(Object.entries(params).filter(([name]) => !missing.includes(name)))
    try {
      for (const passes of verdicts) {
        if (await refuses(passes, ctx)) throw unauthorizedAction()
      }
    } finally {
      ctx.params = params
    }
  }
}

/** A function that fails for want of a row has refused nobody. One that throws a 4xx has, in its own words. */
async function refuses(passes: Verdict, ctx: Context): Promise<boolean> {
  try {
    return !(await passes(ctx))
  } catch (error) {
    const { statusCode = 500 } = Object(error) as Partial<HttpError>
    if (statusCode < 500) throw error
    return false
  }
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
