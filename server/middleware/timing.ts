import type { Create } from './built-in.js'

export const create: Create<unknown> = () => async (ctx, next) => {
  const started = performance.now()
  try {
    await next()
  } finally {
    ctx.append('Server-Timing', `app;dur=${(performance.now() - started).toFixed(1)}`)
  }
}
