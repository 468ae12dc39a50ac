import type { FromSchema } from 'json-schema-to-ts'

/** A `title` finishes the sentence "… must be", in diagnostics. */
export const dottedName = {
  title: 'a dotted name such as `users.show`, with no placeholder',
  type: 'string',
  pattern: '^[^\\s./\\\\{}]+(\\.[^\\s./\\\\{}]+)*$',
} as const

export const text = { type: 'string', minLength: 1 } as const

/** One value, or a list of them. */
export const names = { type: ['string', 'array'], items: text } as const

export const modelSchema = {
  type: 'object',
  additionalProperties: false,
  required: ['table'],
  properties: {
    table: { ...text, description: 'The table that holds the rows.' },
    key: { ...text, description: 'The column that identifies a row. By default `id`.' },
    hidden: { ...names, description: 'Columns that code can read and JSON leaves out.' },
    casts: {
      description: 'Column types that the database does not record, such as `price: decimal:2`.',
      type: 'object',
      additionalProperties: text,
    },
  },
} as const

const fields = {
  type: 'object',
  additionalProperties: {
    title: 'rules, as `required|email` or as a list (inside { } or [ ], quote rules that have a comma)',
    type: ['string', 'array'],
    items: { title: 'a rule such as `min:8`, with no space after the colon', type: 'string' },
  },
} as const

export const requestSchema = {
  type: 'object',
  additionalProperties: false,
  properties: {
    authorize: { ...dottedName, description: 'A function of the context; anything but true is a 403.' },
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

export const inertiaSchema = {
  type: ['object', 'null'],
  additionalProperties: false,
  properties: {
    template: { ...text, description: 'The HTML shell of the first page, relative to the app.' },
    vite: {
      description:
        'Where the scripts and styles come from: the manifest file of the Vite build, or a mapping.',
      type: ['string', 'object'],
      additionalProperties: false,
      properties: {
        manifest: { ...text, description: 'The manifest file of the Vite build, relative to the app.' },
        devServer: {
          type: 'string',
          description: 'The URL of a running Vite dev server. Unless empty, it is used instead of the build.',
        },
        entry: {
          ...names,
          description: "The source files that the page starts with. By default the build's entries.",
        },
        base: { ...text, description: 'The URL under which the built files are served. By default `/`.' },
      },
    },
    version: {
      description: 'The asset version. By default a hash of the Vite manifest.',
      type: ['string', 'number'],
    },
  },
} as const

export type ModelEntry = FromSchema<typeof modelSchema>
export type RequestEntry = FromSchema<typeof requestSchema>
export type InertiaEntry = FromSchema<typeof inertiaSchema>
