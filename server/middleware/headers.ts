import type { BuiltInOptions } from '../../schemas/built-ins.js'
import { CACHING_HEADERS, noteCaching } from '../http/caching.js'
import type { Middleware } from '../http/context.js'
import { headerProblem } from '../http/headers.js'
import { setHeader } from '../http/response.js'
import { OptionError, type BuiltIn } from './kind.js'

/** Set on the way in, so that errors have them too and a handler can still replace one. */
export const headers: BuiltIn<BuiltInOptions<'headers'>> = {
  create,
}

function create(options: BuiltInOptions<'headers'>): Middleware {
  const pairs = Object.entries(options).map(([name, value]) => {
    const problem = headerProblem(name, value)
    if (problem) throw new OptionError(name, problem)
    return [name, Array.isArray(value) ? value : String(value)] as const
  })
  const setsCaching = pairs.some(([name]) => CACHING_HEADERS.includes(name.toLowerCase()))
  return (ctx, next) => {
    // A list is copied, because Node keeps it and a later cookie would be pushed onto it.
    for (const [name, value] of pairs) setHeader(ctx, name, typeof value === 'string' ? value : [...value])
    if (setsCaching) noteCaching(ctx)
    return next()
  }
}
