import type { FromSchema } from 'json-schema-to-ts'
import { text } from './values.js'
import { inAnyCase } from './routes.js'
import { routeName } from './targets.js'

export const TEST_METHODS = ['get', 'post', 'put', 'patch', 'delete', 'head', 'options'] as const

const path = {
  title: 'a path such as `/users/1`',
  description: 'The path to ask, with any query.',
  type: 'string',
  pattern: '^(/|\\{\\{|\\$\\{)',
} as const
const scalar = { type: ['string', 'number', 'boolean'] } as const

const expectation = {
  title: 'a mapping with at least one of `status`, `route`, `headers`, `text`, `contains` and `json`',
  description: 'What the response must be.',
  type: 'object',
  additionalProperties: false,
  minProperties: 1,
  properties: {
    status: {
      description: 'The status code.',
      title: 'a status code from 200 to 599',
      type: 'integer',
      minimum: 200,
      maximum: 599,
    },
    route: { ...routeName, description: 'The name of the route that takes the request.' },
    headers: {
      description: 'Headers with their whole values. `null` is one that must be absent.',
      type: 'object',
      minProperties: 1,
      additionalProperties: { type: ['string', 'number', 'boolean', 'null'] },
    },
    text: { ...scalar, description: 'The whole body.' },
    contains: {
      // As a number, `4.50` would be looked for as `4.5`.
      title: 'a text or a list of texts, with any number in quotes',
      type: ['string', 'array'],
      items: { title: 'a text, with any number in quotes', type: 'string', minLength: 1 },
      minLength: 1,
      minItems: 1,
      description: 'Pieces of the body.',
    },
    json: {
      description: 'The members that the body must have, at any depth. Lists match in length and order.',
    },
  },
} as const

const stepProperties = {
  get: path,
  post: path,
  put: path,
  patch: path,
  delete: path,
  head: path,
  options: path,
  headers: { description: 'Request headers.', type: 'object', additionalProperties: scalar },
  json: { description: 'A body, sent as JSON.' },
  form: { description: 'A body, sent as a form.', type: 'object' },
  expect: expectation,
  capture: {
    description: 'Values to keep from the response. Later steps use them as `{{name}}`.',
    type: 'object',
    additionalProperties: {
      title: '`json.MEMBER`, `header.NAME` or `cookie.NAME`',
      type: 'string',
      pattern: '^(json(\\..+)?|(header|cookie)\\..+)$',
    },
  },
} as const

/** As in a route, a method may be written in any letter case. */
const anyCase = {
  [`^(${TEST_METHODS.map(inAnyCase).join('|')})$`]: path,
}

export const stepSchema = {
  title: 'a request such as `get: /users`',
  type: 'object',
  additionalProperties: false,
  patternProperties: anyCase,
  properties: stepProperties,
} as const

export const testSchema = {
  ...stepSchema,
  title: 'a test, with a `name` and a request or `steps`',
  required: ['name'],
  properties: {
    name: { ...text, description: 'What the test shows.' },
    gate: { type: 'boolean', description: 'Run it before each edit goes live. It is one GET or HEAD.' },
    steps: { description: 'Requests to make one after another.', type: 'array', minItems: 1 },
    ...stepProperties,
  },
} as const

export type StepEntry = FromSchema<Omit<typeof stepSchema, 'patternProperties'>>
export type TestEntry = FromSchema<Omit<typeof testSchema, 'patternProperties'>>
export type Expectation = FromSchema<typeof expectation>
