import { randomBytes } from 'node:crypto'
import { Refusal } from '../errors.js'
import { bodyKindOf } from '../http/body/read.js'
import type { Context, Middleware } from '../http/context.js'
import { SAFE_METHODS } from '../http/origins.js'
import { sign, unsign } from '../http/signing.js'
import { secretMatcher } from '../http/credentials.js'
import type { BuiltIn, BuiltInTools } from './kind.js'

const COOKIE = 'XSRF-TOKEN'

/** Another site can make a browser send the cookie, but cannot read it to repeat it in a header or field. */
export const csrf: BuiltIn<unknown> = {
  create,
  refusal: { status: 419, description: 'The CSRF token is missing or wrong', sparesMethods: SAFE_METHODS },
}

function create(_options: unknown, { appKey }: BuiltInTools): Middleware {
  const key = appKey()
  return async (ctx, next) => {
    const held = ctx.cookies.get(COOKIE, { signed: false })
    const token = unsign(held, COOKIE, key) ? held! : sign(randomBytes(18).toString('base64url'), COOKIE, key)
    if (token !== held) {
      ctx.cookies.set(COOKIE, token, { httpOnly: false, sameSite: 'lax', signed: false, overwrite: true })
    }
    ctx.state.csrfToken = token
    if (SAFE_METHODS.includes(ctx.method) || secretMatcher([token])(await repeatedToken(ctx))) return next()
    throw new Refusal('csrf_mismatch', 'CSRF token mismatch')
  }
}

async function repeatedToken(ctx: Context): Promise<string> {
  const header = ctx.get('X-XSRF-TOKEN') || ctx.get('X-CSRF-TOKEN')
  if (header || bodyKindOf(ctx.req) === 'raw') return header
  const field = ((await ctx.readBody()) as { _token?: unknown } | null | undefined)?._token
  return typeof field === 'string' ? field : ''
}
