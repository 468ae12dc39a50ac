import { Refusal, type Middleware, type Rows, type State } from 'waybill'

declare module 'waybill' {
  interface State {
    /** Whose token came with the request. */
    user?: Rows['user']
  }
}

/** Runs after `jwt`, which knows that a token is ours but not whether its user still exists. */
const viewer: Middleware = async (ctx, next) => {
  const { auth } = ctx.state
  if (!auth) return next()
  ctx.state.user = await ctx.models.user.find(auth.sub ?? '')
  if (ctx.state.user) return next()
  ctx.set('WWW-Authenticate', 'Token error="invalid_token"')
  throw new Refusal('invalid_credentials', 'Unauthorized')
}

export default viewer

/** The user of a route behind `signedIn`. */
export function signedIn({ user }: State): Rows['user'] {
  if (!user) throw new Refusal('missing_credentials', 'Unauthorized')
  return user
}
