import type { FromSchema } from 'json-schema-to-ts'
import { routeName } from './targets.js'
import { names, text } from './values.js'

const none = { type: 'object', additionalProperties: false } as const
const secret = { title: 'text that is not blank', type: 'string', pattern: '\\S' } as const
const duration = {
  title: 'a duration such as `30s` or `1m`',
  type: 'string',
  pattern: '^\\d+(\\.\\d+)?(ms|s|m|h|d)$',
} as const

const WAYS = ['session', 'token', 'jwt'] as const
const via = {
  description: 'How a user may be known: any of `session`, `token` and `jwt`. By default `session`.',
  type: ['string', 'array'],
  minItems: 1,
  if: { type: 'string' },
  then: { enum: WAYS },
  items: { enum: WAYS },
} as const

/** The options of each built-in middleware, with its placeholders filled in. */
export const builtInSchemas = {
  logger: { ...none, description: 'Logs one line for each request.' },
  timing: { ...none, description: 'Adds `Server-Timing`.' },
  compress: { ...none, description: 'Compresses responses with Brotli or gzip.' },
  timeout: {
    ...none,
    description: 'Answers 503 if the response has not begun in time.',
    required: ['after'],
    properties: { after: { ...duration, description: 'The time that a request has, such as `10s`.' } },
  },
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
        title: '`ip`, `user`, `all` or `header:NAME`',
        type: 'string',
        pattern: '^(ip|user|all|header:[\\w-]+)$',
        description: 'What tells clients apart: `ip`, `user` or `header:NAME`. With `all` nothing does.',
      },
      count: { enum: ['all', 'failures'], description: 'Which requests count. By default `all`.' },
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
      cookie: {
        title: 'the name of a cookie',
        type: 'string',
        pattern: '^[\\w.-]+$',
        description: 'A cookie that holds the token, for a request without the header.',
      },
      clockTolerance: {
        ...duration,
        description: 'How far `exp` and `nbf` may be off. By default not at all.',
      },
      optional: { type: 'boolean', description: 'Let a request without a token pass.' },
    },
  },
  session: { ...none, description: 'Gives `ctx.session`, which is kept in the database.' },
  auth: {
    ...none,
    description: 'Asks for a user, and puts the row in `ctx.user`.',
    properties: {
      via,
      optional: { type: 'boolean', description: 'Let a request without a user pass.' },
      redirectTo: {
        ...routeName,
        description: 'The name of the route to which browsers are sent to log in.',
      },
    },
  },
  guest: {
    ...none,
    description: 'Turns away a user who is logged in.',
    properties: {
      via,
      redirectTo: { ...routeName, description: 'The name of the route to which browsers are sent instead.' },
    },
  },
  signed: {
    ...none,
    description: 'Asks for a URL that came from `ctx.signedRoute`.',
    properties: { ignore: { ...names, description: 'Query keys that may be added or changed.' } },
  },
} as const

export type BuiltInName = keyof typeof builtInSchemas
export type BuiltInOptions<Name extends BuiltInName> = FromSchema<(typeof builtInSchemas)[Name]>
