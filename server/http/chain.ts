import type { Context, Middleware } from './context.js'
import { exchangeOf } from './exchange.js'
import { fail, logFieldsOf } from './failure.js'
import { noticeFoundFile } from './miss.js'
import { APPLY } from './reply.js'
import { makeSerialisable, stateOf } from './response.js'
import { isThenable } from './result.js'
import { replyOf, unwrapWebBody } from './web-response.js'

/** One piece of work on a request. It returns a promise only when it has to wait. */
export type Stage = (ctx: Context) => Promise<void> | void

/** A stage whose errors are already answered when they leave it, and always leave as a rejection. */
export type Step = (ctx: Context) => Promise<void> | undefined

export interface NamedMiddleware {
  /** As the manifest has it, for the log. */
  name: string
  run: Middleware
}

const DONE = Promise.resolve()

/** Runs stages in order, until one fails. */
export function sequence(stages: (Stage | undefined)[]): Step {
  const all = stages.filter((stage) => stage !== undefined)
  const runFrom = (ctx: Context, start: number): Promise<void> | undefined => {
    try {
      for (let at = start; at < all.length; at++) {
        const pending = all[at]!(ctx)
        if (pending) return goOnAfter(pending, ctx, at + 1)
      }
      return undefined
    } catch (error) {
      return fail(ctx, error)
    }
  }
  const goOnAfter = (pending: Promise<void>, ctx: Context, next: number): Promise<void> =>
    pending.then(
      () => (exchangeOf(ctx).isOverdue ? undefined : runFrom(ctx, next)),
      (error: unknown) => fail(ctx, error),
    )
  return (ctx) => runFrom(ctx, 0)
}

/** Wraps a step in middleware, the first outermost. */
export function around(middleware: readonly NamedMiddleware[], inner: Step): Step {
  return middleware.reduceRight(link, inner)
}

function link(inner: Step, { name, run }: NamedMiddleware): Step {
  return (ctx) => {
    let rest: Promise<void> | undefined
    let called = false
    const next = (): Promise<void> => {
      if (called) return Promise.reject(new Error('next() called multiple times'))
      called = true
      // A request that has been told that its time is up must not go on to its handler.
      return (rest = (exchangeOf(ctx).isOverdue ? undefined : inner(ctx)) ?? DONE)
    }
    try {
      const result = run(ctx, next)
      if (result === rest && called) return result === DONE ? undefined : rest
      if (!isThenable(result)) return resume(ctx, result, name, rest) ?? rest
      return Promise.resolve(result).then(
        (value) => resume(ctx, value, name, rest),
        (error: unknown) => fail(ctx, error, 'middleware'),
      )
    } catch (error) {
      return fail(ctx, error, 'middleware')
    }
  }
}

/** Takes up what a middleware returned or left in `ctx`. `rest` is the chain inside it, if it called that. */
function resume(
  ctx: Context,
  result: unknown,
  name: string,
  rest: Promise<void> | undefined,
): Promise<void> | undefined {
  try {
    if (result instanceof Error) throw result
    if (exchangeOf(ctx).isOverdue && ctx.res.headersSent) return undefined
    const reply = replyOf(result)
    if (!reply && !isAnswered(ctx)) {
      reportSilence(ctx, name, rest !== undefined)
      // The handler is at work, and its answer is a better one than a 404.
      return rest
    }
    const pending = reply ? reply[APPLY](ctx, 200) : tidyBody(ctx)
    return pending?.catch((error: unknown) => fail(ctx, error))
  } catch (error) {
    return fail(ctx, error, 'middleware')
  }
}

function tidyBody(ctx: Context): Promise<void> | undefined {
  if (exchangeOf(ctx).exact) makeSerialisable(ctx)
  noticeFoundFile(ctx)
  return unwrapWebBody(ctx)
}

function isAnswered(ctx: Context): boolean {
  const { res } = ctx
  return (
    Boolean(stateOf(ctx)._explicitStatus) ||
    res.statusCode !== 404 ||
    res.headersSent ||
    ctx.respond === false
  )
}

/** Once for a request: the middleware around the silent one has no answer either, and is not at fault. */
function reportSilence(ctx: Context, name: string, calledNext: boolean): void {
  const exchange = exchangeOf(ctx)
  if (exchange.wentSilent) return
  exchange.wentSilent = true
  const fault = calledNext ? 'did not await next()' : 'neither called next() nor answered'
  const fields = { event: 'silent-middleware', middleware: name, ...logFieldsOf(ctx) }
  exchange.view.logger.warn(fields, `the middleware \`${name}\` ${fault}`)
}
