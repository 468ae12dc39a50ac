import type { FromSchema } from 'json-schema-to-ts'
import { authorizeSchema } from './accounts.js'
import { text } from './values.js'

const existsSchema = {
  type: 'object',
  additionalProperties: false,
  required: ['table'],
  properties: {
    table: { ...text, description: 'The table to look in.' },
    column: { ...text, description: "The column that has the value. By default the field's name." },
    where: {
      description:
        'Only rows whose columns equal these count: a reference such as `params.team`, a value, or null.',
      type: 'object',
      additionalProperties: { type: ['string', 'number', 'boolean', 'null'] },
    },
    ignoreCase: { description: 'Upper and lower case count as the same.', type: 'boolean' },
  },
} as const

const uniqueSchema = {
  ...existsSchema,
  properties: {
    ...existsSchema.properties,
    ignore: { ...text, description: 'A path parameter or a reference, for the row that does not count.' },
  },
} as const

/** The rules that can be a mapping, as an item of a list. */
export const ruleMappingSchema = {
  additionalProperties: false,
  properties: {
    unique: { ...uniqueSchema, description: 'No row may have the value.' },
    exists: { ...existsSchema, description: 'Some row must have the value.' },
  },
} as const

/** The rules of a field, or of a name under `rules`. A mapping among them is checked by itself. */
export const rulesSchema = {
  title: 'rules, as `required|email` or as a list (inside { } or [ ], quote rules that have a comma)',
  type: ['string', 'array'],
  items: { title: 'a rule such as `min:8`, with no space after the colon', type: ['string', 'object'] },
} as const

const fields = { type: 'object', additionalProperties: rulesSchema } as const

export const requestSchema = {
  type: 'object',
  additionalProperties: false,
  properties: {
    authorize: authorizeSchema,
    body: { ...fields, description: 'Rules for the fields of the body.' },
    query: { ...fields, description: 'Rules for the fields of the query string.' },
    headers: { ...fields, description: 'Rules for request headers.' },
    messages: {
      description: 'Messages of your own, by `field.rule` or `field`.',
      type: 'object',
      additionalProperties: text,
    },
    bodySchema: {
      description: 'JSON Schema 2020-12 for the body, instead of rules.',
      type: ['object', 'boolean'],
    },
    querySchema: {
      description: 'JSON Schema 2020-12 for the query string, instead of rules.',
      type: ['object', 'boolean'],
    },
  },
} as const

export type RequestEntry = FromSchema<typeof requestSchema>
export type RowRuleEntry = FromSchema<typeof uniqueSchema>
