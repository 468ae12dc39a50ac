import type { BuiltInOptions } from '../../schemas/built-ins.js'
import type { Create } from './built-in.js'
import { challenge, credentialsIn, secretMatcher } from './credentials.js'

export const create: Create<BuiltInOptions<'bearer'>> = ({ tokens }) => {
  // A secret made from a file often ends in a line break, which no header could match.
  const isKnown = secretMatcher([tokens].flat().map((token) => token.trim()))
  return (ctx, next) => {
    const token = credentialsIn(ctx.get('Authorization'), 'Bearer')
    if (token === undefined || !isKnown(token)) throw challenge(ctx, 'Bearer', token !== undefined)
    return next()
  }
}
