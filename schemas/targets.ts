import type { FromSchema } from 'json-schema-to-ts'
import { dottedName, text } from './declarations.js'

const placeholder = '\\$\\{'
const scalar = { type: ['string', 'number', 'boolean'] } as const
const scalars = { type: ['string', 'number', 'boolean', 'array'], items: scalar } as const

export const routeName = {
  title: 'a name such as `users.show`, with no space or placeholder',
  type: 'string',
  pattern: '^[^\\s{}]+$',
} as const

const respond = {
  description: 'A fixed response.',
  type: 'object',
  additionalProperties: false,
  properties: {
    status: {
      title: 'a status code from 200 to 599',
      description: 'The status code. By default 200, or 204 without a body.',
      type: ['integer', 'string'],
      minimum: 200,
      maximum: 599,
      pattern: placeholder,
    },
    headers: { description: 'Response headers.', type: 'object', additionalProperties: scalars },
    json: { description: 'Any value, sent as JSON.' },
    text: { ...scalar, description: 'Plain text.' },
    html: { description: 'An HTML page.', type: 'string' },
  },
} as const

const redirect = {
  description: 'A redirect: a URL, or a mapping with `to` or `route`.',
  type: ['string', 'object'],
  minLength: 1,
  additionalProperties: false,
  properties: {
    to: { ...text, description: 'A URL or path. `{name}` takes the path parameter of that name.' },
    route: { ...routeName, description: 'The name of the route to go to.' },
    params: {
      description: 'Values for its parameters. Path parameters of the same name carry over.',
      type: 'object',
      additionalProperties: scalar,
    },
    query: { description: 'The query string to add.', type: 'object', additionalProperties: scalars },
    permanent: {
      title: 'true or false',
      description: 'Answer 301 instead of 302.',
      type: ['boolean', 'string'],
      pattern: placeholder,
    },
  },
} as const

/** The targets that a route and the fallback have in common. */
export const targetProperties = {
  handler: { ...dottedName, description: 'An export of a module in the handlers folder.' },
  respond,
  redirect,
  page: { ...text, description: 'An Inertia.js component to render.' },
  props: { description: 'Props for the `page`.', type: 'object' },
} as const

export type RespondEntry = FromSchema<typeof respond>
export type RedirectEntry = FromSchema<typeof redirect>
