import type { FromSchema } from 'json-schema-to-ts'
import { reference } from './accounts.js'
import { duration, names, text } from './values.js'

const header = {
  title: 'a value, `{ from: user.id }`, or null',
  type: ['string', 'number', 'boolean', 'null', 'object'],
  additionalProperties: false,
  required: ['from'],
  properties: {
    from: { ...reference, description: 'The reference that gives the value, such as `user.id`.' },
  },
} as const

export const proxySchema = {
  description: 'Passes the request on to another service: a URL, a list of them, or a mapping.',
  type: ['string', 'array', 'object'],
  minLength: 1,
  minItems: 1,
  items: text,
  additionalProperties: false,
  required: ['to'],
  properties: {
    to: { ...names, minItems: 1, description: 'The URL of the upstream, or of several that take turns.' },
    path: {
      title: 'a path such as `/v1/{path}`',
      description: 'The path to ask the upstream for. By default the path as it came.',
      type: 'string',
      pattern: '^(/|\\$\\{)',
    },
    timeout: { ...duration, description: "How long to wait for the upstream's headers. By default `30s`." },
    headers: {
      description: "Headers to send in place of the client's. Null sends none of that name.",
      type: 'object',
      additionalProperties: header,
    },
    credentials: {
      description: "Pass on the app's own session cookie and tokens, and let the upstream set that cookie.",
      type: 'boolean',
    },
    preserveHost: { description: "Send the client's `Host`, and not the upstream's own.", type: 'boolean' },
  },
} as const

export type ProxyEntry = FromSchema<typeof proxySchema>
