import type { FromSchema } from 'json-schema-to-ts'
import { names, text } from './values.js'

const demand = {
  title: 'a middleware name, or `anyOf` with a list of them',
  type: ['string', 'object'],
  minLength: 1,
  additionalProperties: false,
  required: ['anyOf'],
  properties: {
    anyOf: { description: 'Middleware of which one is enough.', type: 'array', minItems: 1, items: text },
  },
} as const

export const policySchema = {
  type: 'object',
  additionalProperties: false,
  properties: {
    under: {
      title: 'a path such as `/admin`',
      description: 'The policy covers every route that can take a URL at or below this path. By default `/`.',
      type: 'string',
    },
    host: { ...names, minItems: 1, description: 'It covers only the routes that can answer on these hosts.' },
    methods: { ...names, minItems: 1, description: 'The methods that it covers. By default all.' },
    middleware: {
      ...demand,
      description: 'Middleware that each route must have.',
      type: ['string', 'object', 'array'],
      items: demand,
    },
    authorized: { type: 'boolean', description: 'Each route must have an `authorize`.' },
    validated: { type: 'boolean', description: 'Each route must have body rules or a `bodySchema`.' },
    except: { ...names, description: 'Routes that are exempt, by name or as `GET /path`.' },
  },
} as const

export const policiesSchema = {
  description: 'What must be true of routes, whatever the edit.',
  type: ['object', 'null'],
} as const

export type PolicyEntry = FromSchema<typeof policySchema>
