// Reads the key that `jwt` is given, and says which algorithms fit it.

import { createPublicKey, createSecretKey, type KeyObject } from 'node:crypto'
import { createLocalJWKSet, type JSONWebKeySet, type JWTVerifyGetKey } from 'jose'
import type { BuiltInOptions } from '../../schemas/built-ins.js'
import type { Logger } from '../log/logger.js'
import { OptionError } from './kind.js'
import { RemoteKeys } from './remote-keys.js'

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

export function keyOf(
  { secret, publicKey, jwks }: BuiltInOptions<'jwt'>,
  logger: Logger,
): { getKey: JWTVerifyGetKey; fitting: string[] } {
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
  if (typeof jwks !== 'string') {
    return { getKey: createLocalJWKSet(jwks as unknown as JSONWebKeySet), fitting }
  }
  if (/^https?:\/\//.test(jwks) && URL.canParse(jwks)) {
    return { getKey: new RemoteKeys(new URL(jwks), logger).getKey, fitting }
  }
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
