import { errors, jwtVerify, type JWTVerifyGetKey, type JWTVerifyOptions } from 'jose'
import type { BuiltInOptions } from '../../schemas/built-ins.js'
import { oneOf } from '../diagnostics/suggest.js'
import type { Middleware, State } from '../http/context.js'
import { forgery, isForged } from '../http/origins.js'
import { parseJson } from '../json.js'
import type { Logger } from '../log/logger.js'
import { parseDuration } from '../manifest/units.js'
import { challenge, credentialsIn } from '../http/credentials.js'
import { keyOf } from './jwt-keys.js'
import { OptionError } from './kind.js'

export function verifying(options: BuiltInOptions<'jwt'>, logger: Logger): Middleware {
  const { scheme = 'Bearer', optional = false, issuer, audience, cookie } = options
  const clockTolerance = parseDuration(options.clockTolerance ?? '0')! / 1000
  const { getKey, fitting } = keyOf(options, logger)
  const algorithms = [options.algorithms ?? fitting].flat()
  if (!algorithms.every((name) => fitting.includes(name))) {
    throw new OptionError('algorithms', `with this key, \`algorithms\` may hold ${oneOf(fitting)}`)
  }
  return async (ctx, next) => {
    const inHeader = credentialsIn(ctx.get('Authorization'), scheme)
    const token = inHeader ?? ((cookie && ctx.cookies.get(cookie, { signed: false })) || undefined)
    if (token === undefined && optional) return next()
    if (token === undefined) throw challenge(ctx, scheme, false)
    try {
      await verify(token, getKey, { algorithms, issuer, audience, clockTolerance })
    } catch (error) {
      if (!isTokensFault(error)) throw error
      // A browser goes on sending a cookie that has expired, also to the page on which to log in again.
      if (optional && !inHeader) return next()
      throw challenge(ctx, scheme, true)
    }
    if (!inHeader && isForged(ctx)) throw forgery()
    // Read again, because jose would round a 64-bit id to another user's.
    ctx.state.auth = parseJson(Buffer.from(token.split('.')[1]!, 'base64url').toString()) as State['auth']
    return next()
  }
}

/** A token without `kid` may fit several keys of a set, and jose leaves trying them to us. */
async function verify(token: string, getKey: JWTVerifyGetKey, options: JWTVerifyOptions): Promise<unknown> {
  return jwtVerify(token, getKey, options).catch(async (error: unknown) => {
    if (!(error instanceof errors.JWKSMultipleMatchingKeys)) throw error
    for await (const key of error) {
      if (await jwtVerify(token, key, options).catch(() => false)) return
    }
    throw error
  })
}

/** A key set that cannot be fetched is our failure, and no reason to tell a client to sign in again. */
function isTokensFault(error: unknown): boolean {
  return error instanceof errors.JOSEError && !['ERR_JOSE_GENERIC', 'ERR_JWKS_INVALID'].includes(error.code)
}
