import type { Middleware } from '../http/context.js'
import type { BuiltIn } from './kind.js'

export const timing: BuiltIn<unknown> = {
  create,
  isHarmlessToLose: true,
}

function create(): Middleware {
  return async (ctx, next) => {
    const started = performance.now()
    try {
      await next()
    } finally {
      ctx.append('Server-Timing', `app;dur=${(performance.now() - started).toFixed(1)}`)
    }
  }
}
