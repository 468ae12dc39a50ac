import { createPublicKey, createSecretKey, type KeyObject } from 'node:crypto'
import {
  createLocalJWKSet,
  createRemoteJWKSet,
  errors,
  jwtVerify,
  type JSONWebKeySet,
  type JWTVerifyGetKey,
  type JWTVerifyOptions,
} from 'jose'
import type { BuiltInOptions } from '../../schemas/built-ins.js'
import { oneOf } from '../diagnostics/suggest.js'
import type { State } from '../http/context.js'
import { parseJson } from '../json.js'
import { OptionError, type Create } from './built-in.js'
import { challenge, credentialsIn } from './credentials.js'

type Options = BuiltInOptions<'jwt'>

const sized = (...families: string[]): string[] =>
  families.flatMap((name) => [256, 384, 512].map((bits) => name + bits))

/** By key type or curve. A token's own header can never choose outside these. */
const ALGORITHMS: Record<string, string[] | undefined> = {
  rsa: sized('RS', 'PS'),
  prime256v1: ['ES256'],
  secp384r1: ['ES384'],
  secp521r1: ['ES512'],
  ed25519: ['EdDSA', 'Ed25519'],
}

export const create: Create<Options> = (options) => {
  const { scheme = 'Bearer', optional = false, issuer, audience } = options
  const { getKey, fitting } = keyOf(options)
  const algorithms = [options.algorithms ?? fitting].flat()
  if (!algorithms.every((name) => fitting.includes(name))) {
    throw new OptionError('algorithms', `with this key, \`algorithms\` may hold ${oneOf(fitting)}`)
  }
  return async (ctx, next) => {
    const token = credentialsIn(ctx.get('Authorization'), scheme)
    if (token === undefined && optional) return next()
    if (token === undefined) throw challenge(ctx, scheme, false)
    try {
      await verify(token, getKey, { algorithms, issuer, audience })
      // Read again, because jose would round a 64-bit id to another user's.
      ctx.state.auth = parseJson(Buffer.from(token.split('.')[1]!, 'base64url').toString()) as State['auth']
    } catch (error) {
      throw isTokensFault(error) ? challenge(ctx, scheme, true) : error
    }
    return next()
  }
}

/** A token without `kid` may fit several keys of a set, and jose leaves trying them to us. */
async function verify(token: string, getKey: JWTVerifyGetKey, options: JWTVerifyOptions): Promise<unknown> {
  return jwtVerify(token, getKey, options).catch(async (error: unknown) => {
    for await (const key of error instanceof errors.JWKSMultipleMatchingKeys ? error : []) {
      if (await jwtVerify(token, key, options).catch(() => false)) return
    }
    throw error
  })
}

/** A key set that cannot be fetched is our failure, and no reason to tell a client to sign in again. */
function isTokensFault(error: unknown): boolean {
  return (
    error instanceof errors.JOSEError && !/^ERR_(JOSE_GENERIC|JWKS_TIMEOUT|JWKS_INVALID)$/.test(error.code)
  )
}

function keyOf({ secret, publicKey, jwks }: Options): { getKey: JWTVerifyGetKey; fitting: string[] } {
  if ([secret, publicKey, jwks].filter((given) => given !== undefined).length !== 1) {
    throw new OptionError('', 'give exactly one of `secret`, `publicKey` and `jwks`')
  }
  if (secret !== undefined) {
    if (secret.includes('-----BEGIN')) throw new OptionError('secret', 'a PEM key belongs under `publicKey`')
    const key = createSecretKey(Buffer.from(secret))
    return { getKey: () => key, fitting: sized('HS') }
  }
  if (publicKey !== undefined) {
    const key = readPublicKey(publicKey)
    const { namedCurve, modulusLength = Infinity } = key.asymmetricKeyDetails ?? {}
    const fitting = ALGORITHMS[namedCurve ?? String(key.asymmetricKeyType)]
    if (fitting && modulusLength >= 2048) return { getKey: () => key, fitting }
    throw new OptionError(
      'publicKey',
      '`publicKey` must be RSA of 2048 bits or more, P-256, P-384, P-521 or Ed25519',
    )
  }
  const fitting = Object.values(ALGORITHMS).flat() as string[]
  if (typeof jwks !== 'string')
    return { getKey: createLocalJWKSet(jwks as unknown as JSONWebKeySet), fitting }
  if (/^https?:\/\//.test(jwks) && URL.canParse(jwks))
    return { getKey: createRemoteJWKSet(new URL(jwks)), fitting }
  throw new OptionError('jwks', '`jwks` must be an http or https URL, or a key set')
}

function readPublicKey(pem: string): KeyObject {
  try {
    // A variable often has `\n` in place of its line breaks.
    return createPublicKey(pem.replaceAll('\\n', '\n'))
  } catch {
    throw new OptionError('publicKey', '`publicKey` must be a key or certificate as PEM text')
  }
}
