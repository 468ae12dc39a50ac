import type { BuiltInOptions } from '../../schemas/built-ins.js'
import { visitorOf } from '../accounts/visitor.js'
import { unauthorizedAction } from '../errors.js'
import type { Middleware } from '../http/context.js'
import { forgery, isForged } from '../http/origins.js'
import { redirect } from '../http/redirect.js'
import type { BuiltIn } from './kind.js'
import { KNOWING_USERS, wantsPage, waysOf, withWays } from './ways.js'

export const guest: BuiltIn<BuiltInOptions<'guest'>> = {
  ...KNOWING_USERS,
  create,
  refusal: { status: 403, description: 'A user is logged in', member: 'message' },
  loosened: (before, after) =>
    waysOf(before).flatMap((way) =>
      waysOf(after).includes(way) ? [] : `\`guest\` no longer looks for a ${way}`,
    ),
}

function create(options: BuiltInOptions<'guest'>): Middleware {
  const { redirectTo } = options
  const ways = waysOf(options)
  return withWays(ways, async (ctx, next) => {
    // What guests post, such as a sign-up, logs them in, and another site could choose the account.
    if (ways.includes('session') && isForged(ctx)) throw forgery()
    const users = await Promise.all(ways.map((way) => visitorOf(ctx).userBy(way)))
    if (!users.some(Boolean)) return next()
    if (redirectTo !== undefined && wantsPage(ctx)) return redirect.route(redirectTo)
    throw unauthorizedAction()
  })
}
