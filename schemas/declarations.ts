import type { FromSchema } from 'json-schema-to-ts'
import { names, text } from './values.js'

const relation = {
  type: 'object',
  additionalProperties: false,
  properties: {
    belongsTo: { ...text, description: 'The model of the one row that this row points to.' },
    hasMany: { ...text, description: 'The model of the rows that point to this row.' },
    key: { ...text, description: 'The column that points, such as `user_id`.' },
  },
} as const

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
    timestamps: { description: 'Keep `created_at` and `updated_at`, on every write.', type: 'boolean' },
    softDeletes: { description: 'Delete a row by setting its `deleted_at`.', type: 'boolean' },
    relations: {
      description: 'Rows of other models that can be loaded with a row, by name.',
      type: 'object',
      additionalProperties: relation,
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
export type InertiaEntry = FromSchema<typeof inertiaSchema>
