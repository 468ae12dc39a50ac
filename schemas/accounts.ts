import type { FromSchema } from 'json-schema-to-ts'
import { dottedName, text } from './values.js'

export const authSchema = {
  type: 'object',
  additionalProperties: false,
  required: ['model'],
  properties: {
    model: { ...text, description: 'The model whose rows are the users.' },
    username: { ...text, description: 'The column by which a user logs in. By default `email`.' },
    password: {
      ...text,
      type: ['string', 'null'],
      description: 'The column of password hashes, which is hidden. By default `password`; `null` for none.',
    },
  },
} as const

export const sessionSchema = {
  type: ['object', 'null'],
  additionalProperties: false,
  properties: {
    lifetime: {
      title: 'a duration such as `30m` or `14d`',
      description: 'How long a session may be idle. By default `2h`.',
      type: 'string',
      pattern: '^\\d+(\\.\\d+)?(ms|s|m|h|d)$|\\$\\{',
    },
    cookie: {
      title: 'a name of letters, digits, `_`, `-` and `.`',
      description: 'The name of the cookie. By default `waybill_session`.',
      type: 'string',
      pattern: '^[\\w.-]+$|\\$\\{',
    },
    domain: {
      title: 'a domain such as `example.com`',
      description:
        'The domain whose subdomains share the cookie. By default it is for the one host that set it.',
      type: 'string',
      pattern: '^\\.?[\\w-]+(\\.[\\w-]+)*$|\\$\\{',
    },
  },
} as const

export const reference = {
  title: 'a dotted path that starts with `user.`, `params.` or `state.`',
  type: 'string',
  pattern: '^(user|(user|params|state)(\\.[^\\s.{}]+)+)$',
} as const
const scalar = { type: ['string', 'number', 'boolean'], minLength: 1 } as const

/** Where an `authorize` stands. What is in a list or a mapping is checked piece by piece. */
export const authorizeSchema = {
  ...dottedName,
  title: 'a dotted name such as `posts.isAuthor`, a condition, a list of these, or `anyOf`',
  description:
    'Who may make the request: a function of the context, a condition, a list of these, or `anyOf`.',
  type: ['string', 'object', 'array'],
  minItems: 1,
} as const

export const conditionSchema = {
  type: 'object',
  additionalProperties: false,
  properties: {
    value: { ...reference, description: 'What is tested, such as `user.role`.' },
    in: {
      ...scalar,
      type: ['string', 'number', 'boolean', 'array'],
      minItems: 1,
      items: scalar,
      description: 'The values that pass.',
    },
    sameAs: { ...reference, description: 'Another value that it must equal, such as `user.id`.' },
    has: { ...scalar, description: 'An item that the list must have, or a word that the text must have.' },
    anyOf: { description: 'Choices, of which one must pass.', type: 'array', minItems: 1 },
  },
} as const

export type AuthEntry = FromSchema<typeof authSchema>
export type SessionEntry = FromSchema<typeof sessionSchema>
export type ConditionEntry = FromSchema<typeof conditionSchema>
