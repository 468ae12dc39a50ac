import type { BuiltInOptions } from '../../schemas/built-ins.js'
import type { Middleware } from '../http/context.js'
import { challenge, credentialsIn, secretMatcher, TOKEN_REFUSAL } from '../http/credentials.js'
import type { BuiltIn } from './kind.js'
import { gainedValue } from './options.js'

export const bearer: BuiltIn<BuiltInOptions<'bearer'>> = {
  create,
  refusal: TOKEN_REFUSAL,
  loosened: (before, after) =>
    gainedValue(before.tokens, after.tokens) ? ['`bearer` takes another token'] : [],
  security: () => [{ key: 'bearer', scheme: { type: 'http', scheme: 'bearer' } }],
}

function create({ tokens }: BuiltInOptions<'bearer'>): Middleware {
  // A secret made from a file often ends in a line break, which no header could match.
  const isKnown = secretMatcher([tokens].flat().map((token) => token.trim()))
  return (ctx, next) => {
    const token = credentialsIn(ctx.get('Authorization'), 'Bearer')
    if (token === undefined || !isKnown(token)) throw challenge(ctx, 'Bearer', token !== undefined)
    return next()
  }
}
