// What `auth` and `guest` have in common: the ways in which a user may be known, and where browsers are sent.

import { SESSIONS, TOKENS, type AccountTable } from '../accounts/tables.js'
import { visitorOf, type Way } from '../accounts/visitor.js'
import { didYouMean } from '../diagnostics/suggest.js'
import type { Context, Middleware } from '../http/context.js'
import type { MiddlewareUse } from '../planned.js'
import { takesMethod } from '../routing/route.js'
import type { BuiltIn, Place, WrittenOptions } from './kind.js'

export function waysOf({ via = 'session' }: { via?: unknown }): Way[] {
  return [via].flat() as Way[]
}

/** Makes middleware of `run`. If one of the ways is the session, that is opened around it. */
export function withWays(
  ways: Way[],
  run: (ctx: Context, next: () => Promise<void>) => Promise<unknown>,
): Middleware {
  return ways.includes('session') ? (ctx, next) => visitorOf(ctx).inSession(() => run(ctx, next)) : run
}

/** A script that calls an API would follow a redirect, and take the page for its answer. */
export function wantsPage(ctx: Context): boolean {
  ctx.vary('Accept')
  return !ctx.get('Precognition') && (ctx.isInertia || /\btext\/html\b/i.test(ctx.get('Accept')))
}

export const KNOWING_USERS = {
  needsUsers: true,

  tables(options) {
    const ways = waysOf(options)
    const tables: AccountTable[] = []
    if (ways.includes('session')) tables.push(SESSIONS)
    if (ways.includes('token')) tables.push(TOKENS)
    return tables
  },

  checkPlace(use, place) {
    const options = Object(use.options) as WrittenOptions
    const { chain, report } = place
    const followsJwt = chain.slice(0, chain.indexOf(use)).some(({ name }) => name === 'jwt')
    if (waysOf(options).includes('jwt') && !followsJwt) {
      report.error(
        'BAD_OPTION',
        use.optionSources.via!,
        `\`via: jwt\` needs the middleware \`jwt\` before \`${use.name}\``,
      )
    }
    if (typeof options.redirectTo === 'string') checkDestination(use, options.redirectTo, place)
  },
} satisfies Partial<BuiltIn<unknown>>

function checkDestination(use: MiddlewareUse, name: string, { byName, mayExist, report }: Place): void {
  const source = use.optionSources.redirectTo!
  const route = byName.get(name)
  if (!route) {
    if (!mayExist(name)) {
      report.error('UNKNOWN_ROUTE', source, `no route is named \`${name}\``, didYouMean(name, byName.keys()))
    }
    return
  }
  const problems: [happens: boolean, message: string][] = [
    [!takesMethod(route, 'GET'), `is a ${route.method} route, and a browser follows with GET`],
    [
      route.params.some(({ optional, inHost }) => !optional && !inHost),
      'has a parameter, for which there is no value',
    ],
    [
      route.middleware.includes(use),
      `is behind this \`${use.name}\` too, so a browser would go round in a circle`,
    ],
  ]
  for (const [happens, message] of problems) {
    if (happens) report.error('BAD_REDIRECT', source, `\`${name}\` ${message}`)
  }
}
