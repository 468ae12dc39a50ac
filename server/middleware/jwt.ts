import type { BuiltInOptions } from '../../schemas/built-ins.js'
import { FORGERY_REFUSAL } from '../http/origins.js'
import { lazyLoader } from '../lazy.js'
import { parseDuration } from '../manifest/units.js'
import { TOKEN_REFUSAL } from '../http/credentials.js'
import type { BuiltIn, SecurityScheme, WrittenOptions } from './kind.js'
import { becameOptional, gainedValue } from './options.js'

const load = lazyLoader(import.meta.url)

/** Options without which any value is taken. */
const NARROWING = ['issuer', 'audience', 'algorithms']
/** Options of which any change lets other tokens in. */
const DECIDING = ['secret', 'publicKey', 'jwks', 'scheme']

export const jwt: BuiltIn<BuiltInOptions<'jwt'>> = {
  // Its library is large, and is loaded only for an app that uses it.
  create: (options, tools) =>
    load<typeof import('./jwt-verify.js')>('./jwt-verify.js').verifying(options, tools.logger),

  loosened,

  refusal: TOKEN_REFUSAL,

  otherRefusals: ({ cookie }) => (cookie === undefined ? [] : [FORGERY_REFUSAL]),

  security({ scheme: word = 'Bearer', cookie }) {
    const name = String(cookie)
    const inCookie = {
      key: `jwt-cookie-${name.replace(/\W/g, '')}`,
      scheme: { type: 'apiKey', in: 'cookie', name },
    }
    return [inHeader(String(word)), ...(cookie === undefined ? [] : [inCookie])]
  },
}

function loosened(before: WrittenOptions, after: WrittenOptions): string[] {
  const losses: string[] = []
  if (becameOptional(before, after)) losses.push('lost the need for a `jwt` token')
  const lostClaims = ['issuer', 'audience'].filter((key) => key in before && !(key in after))
  for (const claim of lostClaims) losses.push(`lost the need for a \`jwt\` ${claim}`)
  if ('cookie' in after && after.cookie !== before.cookie) {
    losses.push('`jwt` takes a token from another cookie')
  }
  if (toleratesMore(before.clockTolerance, after.clockTolerance)) losses.push('`jwt` takes older tokens')
  const widened = [...NARROWING.filter((key) => key in before), ...DECIDING].filter(
    (key) => !lostClaims.includes(key) && gainedValue(before[key], after[key]),
  )
  return [...losses, ...widened.map((key) => `\`jwt\` takes another \`${key}\``)]
}

function inHeader(word: string): SecurityScheme {
  if (word.toLowerCase() === 'bearer') {
    return { key: 'jwt', scheme: { type: 'http', scheme: 'bearer', bearerFormat: 'JWT' } }
  }
  const scheme = { type: 'apiKey', in: 'header', name: 'Authorization', description: `\`${word} <JWT>\`` }
  return { key: `jwt-${word.replace(/\W/g, '')}`, scheme }
}

function toleratesMore(before: unknown = '0', after: unknown = '0'): boolean {
  if (before === after) return false
  const [old, tolerance] = [parseDuration(String(before)), parseDuration(String(after))]
  // A placeholder is no duration yet, and may become any.
  return old === undefined || tolerance === undefined || tolerance > old
}
