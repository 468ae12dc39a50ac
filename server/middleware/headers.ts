import type { BuiltInOptions } from '../../schemas/built-ins.js'
import { headerProblem } from '../plan/target.js'
import { OptionError, type Create } from './built-in.js'

/** Set on the way in, so that errors have them too and a handler can still replace one. */
export const create: Create<BuiltInOptions<'headers'>> = (options) => {
  const pairs = Object.entries(options).map(([name, value]) => {
    const problem = headerProblem(name, value)
    if (problem) throw new OptionError(name, problem)
    return [name, Array.isArray(value) ? value : String(value)] as const
  })
  return (ctx, next) => {
    // A list is copied, because Node keeps it and a later cookie would be pushed onto it.
    for (const [name, value] of pairs) ctx.res.setHeader(name, typeof value === 'string' ? value : [...value])
    return next()
  }
}
