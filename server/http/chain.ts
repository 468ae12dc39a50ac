import type { Context, Middleware } from './context.js'
import { exchangeOf } from './exchange.js'
import { fail } from './failure.js'
import { APPLY, Reply } from './reply.js'
import { makeSerialisable } from './response.js'
import { isThenable } from './result.js'

/** One piece of work on a request. It returns a promise only when it has to wait. */
export type Stage = (ctx: Context) => Promise<void> | void

/** A stage whose errors are already answered when they leave it, and always leave as a rejection. */
export type Step = (ctx: Context) => Promise<void> | undefined

const DONE = Promise.resolve()

/** Runs stages in order, until one fails. */
export function sequence(stages: (Stage | undefined)[]): Step {
  const all = stages
    .filter((stage) => stage !== undefined)
    .reduceRight((rest, stage) => (ctx) => {
      const pending = stage(ctx)
      return pending ? pending.then(() => rest(ctx)) : rest(ctx)
    })
  return (ctx) => {
    try {
      const pending = all(ctx)
      return pending ? pending.catch((error: unknown) => fail(ctx, error)) : undefined
    } catch (error) {
      return fail(ctx, error)
    }
  }
}

/** Wraps a step in middleware, the first outermost. */
export function around(middleware: readonly Middleware[], inner: Step): Step {
  return middleware.reduceRight(link, inner)
}

function link(inner: Step, middleware: Middleware): Step {
  return (ctx) => {
    let called = false
    let rest: Promise<void> | undefined
    const next = (): Promise<void> => {
      if (called) return Promise.reject(new Error('next() called multiple times'))
      called = true
      return (rest = inner(ctx) ?? DONE)
    }
    try {
      const result = middleware(ctx, next)
      if (result === rest && called) return result === DONE ? undefined : rest
      if (!isThenable(result)) return resume(ctx, result) ?? rest
      return Promise.resolve(result).then(
        (value) => resume(ctx, value),
        (error: unknown) => fail(ctx, error),
      )
    } catch (error) {
      return fail(ctx, error)
    }
  }
}

function resume(ctx: Context, result: unknown): Promise<void> | undefined {
  if (result === undefined && !exchangeOf(ctx).exact) return undefined
  try {
    if (result instanceof Error) throw result
    if (!(result instanceof Reply)) return void makeSerialisable(ctx)
    return result[APPLY](ctx, 200)?.catch((error: unknown) => fail(ctx, error))
  } catch (error) {
    return fail(ctx, error)
  }
}
