import type { FromSchema } from 'json-schema-to-ts'
import { names, text } from './declarations.js'

const none = { type: 'object', additionalProperties: false } as const
const secret = { title: 'text that is not blank', type: 'string', pattern: '\\S' } as const
const duration = {
  title: 'a duration such as `30s` or `1m`',
  type: 'string',
  pattern: '^\\d+(\\.\\d+)?(ms|s|m|h|d)$',
} as const

/** The options of each built-in middleware, with its placeholders filled in. */
export const builtInSchemas = {
  logger: { ...none, description: 'Logs one line for each request.' },
  timing: { ...none, description: 'Adds `Server-Timing`.' },
  csrf: { ...none, description: 'Asks for the token of the `XSRF-TOKEN` cookie.' },
  headers: {
    description: 'Sets these headers on the response.',
    type: 'object',
    additionalProperties: { type: ['string', 'number', 'boolean', 'array'], items: { type: 'string' } },
  },
  cors: {
    ...none,
    description: 'Lets pages of other origins call these routes.',
    required: ['origin'],
    properties: {
      origin: { ...names, minItems: 1, description: 'The origins allowed, or `*`.' },
      methods: { ...names, description: 'The methods allowed. By default all the usual ones.' },
      headers: { ...names, description: 'The request headers allowed. By default those asked for.' },
      exposeHeaders: { ...names, description: 'The response headers that scripts may read.' },
      credentials: { type: 'boolean', description: 'Allow cookies and credentials.' },
      maxAge: {
        ...duration,
        type: ['integer', 'string'],
        minimum: 0,
        description: 'How long a preflight is remembered: seconds, or a duration.',
      },
    },
  },
  throttle: {
    ...none,
    description: 'Limits how often a client may ask.',
    required: ['limit'],
    properties: {
      limit: { type: 'integer', minimum: 1, description: 'Requests allowed in each period.' },
      per: { ...duration, description: 'The period. By default `1m`.' },
      by: {
        title: '`ip` or `header:NAME`',
        type: 'string',
        pattern: '^(ip|header:[\\w-]+)$',
        description: 'What tells clients apart: `ip`, or `header:NAME`.',
      },
      key: { ...text, description: 'Declarations with one key share a budget.' },
    },
  },
  bearer: {
    ...none,
    description: 'Asks for one of a list of tokens.',
    required: ['tokens'],
    properties: {
      tokens: {
        ...secret,
        title: 'one or more tokens, written as text and not blank',
        type: ['string', 'array'],
        minItems: 1,
        items: secret,
        description: 'The tokens accepted.',
      },
    },
  },
  jwt: {
    ...none,
    description: 'Asks for a JSON Web Token, and puts its claims in `ctx.state.auth`.',
    properties: {
      secret: { ...secret, description: 'The shared secret of HMAC tokens.' },
      publicKey: { ...secret, description: 'A public key or certificate, as PEM text.' },
      jwks: { type: ['string', 'object'], description: 'The URL of a key set, or the key set itself.' },
      algorithms: {
        ...names,
        minItems: 1,
        description: 'The algorithms accepted. By default those that fit the key.',
      },
      issuer: { ...names, minLength: 1, description: 'The `iss` that a token must have.' },
      audience: { ...names, minLength: 1, description: 'The `aud` that a token must have.' },
      scheme: {
        title: 'one word',
        type: 'string',
        pattern: '^[\\w-]+$',
        description: 'The word before the token. By default `Bearer`.',
      },
      optional: { type: 'boolean', description: 'Let a request without a token pass.' },
    },
  },
} as const

export type BuiltInName = keyof typeof builtInSchemas
export type BuiltInOptions<Name extends BuiltInName> = FromSchema<(typeof builtInSchemas)[Name]>
