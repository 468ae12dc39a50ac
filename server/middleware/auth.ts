import type { BuiltInOptions } from '../../schemas/built-ins.js'
import { visitorOf } from '../accounts/visitor.js'
import { Refusal } from '../errors.js'
import type { Context, Middleware } from '../http/context.js'
import { exchangeOf } from '../http/exchange.js'
import { FORGERY_REFUSAL } from '../http/origins.js'
import { INTENDED_URL, previousUrl, redirect } from '../http/redirect.js'
import { ownUrl } from '../http/addresses.js'
import { mayGoUnseen } from '../inertia/inertia.js'
import type { BuiltIn } from './kind.js'
import { becameOptional } from './options.js'
import { KNOWING_USERS, wantsPage, waysOf, withWays } from './ways.js'

export const auth: BuiltIn<BuiltInOptions<'auth'>> = {
  ...KNOWING_USERS,
  create,
  refusal: { status: 401, description: 'Nobody is logged in', member: 'message' },
  otherRefusals: (options) => (waysOf(options).includes('session') ? [FORGERY_REFUSAL] : []),

  loosened(before, after) {
    const gained = waysOf(after).filter((way) => !waysOf(before).includes(way))
    return [
      ...(becameOptional(before, after) ? ['lost the need for a user in `auth`'] : []),
      ...gained.map((way) => `\`auth\` now takes a ${way}`),
    ]
  },

  security: (options, { plan, earlier }) =>
    waysOf(options).flatMap((way) => {
      if (way === 'jwt') return earlier.filter(({ key }) => key.startsWith('jwt'))
      if (way === 'token') return { key: 'token', scheme: { type: 'http', scheme: 'bearer' } }
      return { key: 'session', scheme: { type: 'apiKey', in: 'cookie', name: plan.session.cookie.name } }
    }),
}

function create(options: BuiltInOptions<'auth'>): Middleware {
  const { optional = false, redirectTo } = options
  const ways = waysOf(options)
  return withWays(ways, async (ctx, next) => {
    const visitor = visitorOf(ctx)
    const user = await visitor.identify(ways)
    if (user) ctx.user = user
    const hasBadToken = !user && visitor.showsToken(ways)
    if (user || (optional && !hasBadToken)) return next()

    if (redirectTo !== undefined && wantsPage(ctx)) {
      keepIntendedUrl(ctx)
      return redirect.route(redirectTo)
    }
    if (ways.some((way) => way !== 'session')) {
      ctx.set('WWW-Authenticate', hasBadToken ? 'Bearer error="invalid_token"' : 'Bearer')
    }
    throw new Refusal('unauthenticated', 'Unauthenticated.')
  })
}

/** A form cannot be sent again by a redirect, so the way back leads to the page that it was on. */
function keepIntendedUrl(ctx: Context): void {
  const url = ctx.method === 'GET' ? ownUrl(ctx) : previousUrl(ctx)
  if (url !== undefined && !mayGoUnseen(ctx)) exchangeOf(ctx).session?.put(INTENDED_URL, url)
}
