import type { FromSchema } from 'json-schema-to-ts'
import { proxySchema } from './proxy.js'
import { dottedName, duration, text } from './values.js'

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
  proxy: proxySchema,
  page: { ...text, description: 'An Inertia.js component to render.' },
  props: { description: 'Props for the `page`.', type: 'object' },
} as const

const openapi = {
  title: 'a mapping such as `{ title: Shop }`',
  description: 'An API reference, with `openapi.json` below it. The path ends in an optional wildcard.',
  type: 'object',
  additionalProperties: false,
  properties: {
    title: { ...text, description: "The API's title. By default the name of the app's folder." },
    version: { ...text, description: "The API's version. By default 1.0.0." },
  },
} as const

const folder = { ...text, description: 'A folder to serve, relative to the app.' } as const

const staticFolder = {
  description: 'A folder to serve, or a mapping with `folder`. The path ends in a wildcard.',
  type: ['string', 'object'],
  minLength: 1,
  additionalProperties: false,
  required: ['folder'],
  properties: {
    folder,
    maxAge: {
      ...duration,
      type: ['integer', 'string'],
      minimum: 0,
      description: 'How long a browser may keep a file without asking: seconds, or a duration.',
    },
    immutable: { description: 'A file never changes under its name.', type: 'boolean' },
    spa: {
      description: 'Answer an unknown path with `index.html`, if the request accepts HTML.',
      type: 'boolean',
    },
  },
} as const

/** The targets that need a path of their own, and so cannot be the fallback. */
export const routeTargetProperties = { static: staticFolder, openapi } as const

export type ReferenceEntry = FromSchema<typeof openapi>
export type RespondEntry = FromSchema<typeof respond>
export type RedirectEntry = FromSchema<typeof redirect>
export type StaticEntry = FromSchema<typeof staticFolder>
