import type { FromSchema } from 'json-schema-to-ts'
import { names, text } from './values.js'

const response = {
  title: 'a mapping such as `{ model: post }`, or `{}` for no body',
  type: 'object',
  additionalProperties: false,
  properties: {
    model: { ...text, description: 'One row of this model.' },
    list: { ...text, description: 'A list of rows of this model.' },
    page: { ...text, description: 'A page of rows of this model.' },
    schema: { description: 'JSON that fits this JSON Schema.', type: ['object', 'boolean'] },
    type: { ...text, description: 'A body of this content type, such as `text/csv`.' },
    description: { description: 'What this response means.', type: 'string' },
  },
} as const

/** What describes a route, and changes no response. The routes of a group take these from it. */
export const annotationProperties = {
  tags: { ...names, description: 'The headings under which the API reference lists it.' },
  description: { description: 'A longer text for the API reference, in Markdown.', type: 'string' },
  deprecated: { description: 'Marks it in the API reference as on its way out.', type: 'boolean' },
} as const

export const responsesSchema = {
  description: 'What comes back, by status. It describes, and never changes a response.',
  type: 'object',
  additionalProperties: response,
} as const

export type ResponsesEntry = FromSchema<typeof responsesSchema>
