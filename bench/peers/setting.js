import { readFileSync } from 'node:fs'

/** What the runner asks of a peer: `work`, `routes`, `port` and perhaps `databaseUrl`. */
export const setting = JSON.parse(readFileSync(process.argv[2], 'utf8'))

export const withColons = (path) => path.replace(/\{(\w+)\}/g, ':$1')

export async function openDatabase() {
  const url = setting.databaseUrl
  if (!url) return undefined
  const { default: knex } = await import('knex')
  if (url.startsWith('postgres')) return knex({ client: 'pg', connection: url })
  return knex({
    client: 'better-sqlite3',
    connection: { filename: url.slice('sqlite:'.length) },
    useNullAsDefault: true,
  })
}

/** The JSON Schema of the rules in the Waybill app. */
export const userSchema = (longestName = 100) => ({
  type: 'object',
  required: ['name', 'email', 'age'],
  additionalProperties: false,
  properties: {
    name: { type: 'string', minLength: 1, maxLength: longestName },
    email: { type: 'string', format: 'email' },
    age: { type: 'integer', minimum: 0 },
  },
})
