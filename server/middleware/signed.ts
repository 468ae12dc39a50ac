import type { BuiltInOptions } from '../../schemas/built-ins.js'
import { hasValidSignature, SIGNING_KEYS } from '../accounts/signed-urls.js'
import { Refusal } from '../errors.js'
import type { Middleware } from '../http/context.js'
import { OptionError, type BuiltIn, type BuiltInTools } from './kind.js'
import { gainedValue } from './options.js'

export const signed: BuiltIn<BuiltInOptions<'signed'>> = {
  create,
  refusal: { status: 403, description: 'The signature is missing, wrong or expired', member: 'message' },
  loosened: ({ ignore: before = [] }, { ignore = [] }) =>
    gainedValue(before, ignore) ? ['`signed` ignores another query key'] : [],
  security: () => [{ key: 'signature', scheme: { type: 'apiKey', in: 'query', name: 'signature' } }],
}

function create({ ignore = [] }: BuiltInOptions<'signed'>, { appKey }: BuiltInTools): Middleware {
  const ignored = [ignore].flat()
  if (ignored.some((key) => SIGNING_KEYS.includes(key))) {
    throw new OptionError('ignore', '`expires` and `signature` cannot be ignored')
  }
  // Asking for the key now warns at start, and not at the first link, that it is not set.
  appKey()
  return (ctx, next) => {
    if (!hasValidSignature(ctx, ignored)) throw new Refusal('invalid_signature', 'Invalid signature.')
    return next()
  }
}
