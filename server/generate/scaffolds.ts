import { snakeCase } from '../diagnostics/habits.js'
import { TYPES_POINTER } from './types-pointer.js'

/** `OrderItem` gives `order_item`, and `Admin/HTTPLog` gives `admin/http_log`. Nothing for what is no name. */
export function fileNameOf(name: string): string | undefined {
  const steps = name.split(/[./\\]/).map((step) => snakeCase(step.trim()))
  return steps.every((step) => /^\p{L}[\p{L}\d_]*$/u.test(step)) ? steps.join('/') : undefined
}

export function controller(module: string): string {
  return `import { json, type Handler } from 'waybill'

export const index: Handler = () => ({ controller: '${module}' })

export const show: Handler = ({ params }) => params

export const store: Handler = ({ valid }) => json(valid.body).status(201)

export const update: Handler = ({ params, valid }) => ({ ...params, ...valid.body })

export const destroy: Handler = () => {}
`
}

export const MIDDLEWARE = `import type { Middleware } from 'waybill'

const middleware: Middleware = async (_ctx, next) => {
  // On the way in. Return a reply here to stop the chain.
  await next()
  // On the way out.
}

export default middleware
`

/** `20260101000000_create_orders.ts` gives `create_orders`. */
export function titleOfMigration(file: string): string {
  return file.replace(/^\d+_|\.\w+$/g, '')
}

/** A name such as `create_orders` or `create_orders_table` starts with that table. */
export function migration(name: string): string {
  const table = /^create_(.+?)(?:_table)?$/.exec(name)?.[1]
  const up = table
    ? `  await knex.schema.createTable('${table}', (table) => {\n    table.increments('id')\n  })`
    : '  // Change the schema with knex.schema.'
  const down = table ? `  await knex.schema.dropTable('${table}')` : '  // Undo that change.'
  return `import type { Knex } from 'waybill'

export async function up(knex: Knex): Promise<void> {
${up}
}

export async function down(knex: Knex): Promise<void> {
${down}
}
`
}

export function newApp(schema: string): Record<string, string> {
  const compilerOptions = {
    target: 'ES2023',
    module: 'preserve',
    strict: true,
    noEmit: true,
    skipLibCheck: true,
    allowImportingTsExtensions: true,
    paths: { waybill: [TYPES_POINTER] },
  }
  return {
    'manifests/routes.yaml': `# yaml-language-server: $schema=../schemas/manifest.schema.json
globalMiddleware: [logger]

# An edit that breaks a policy is rejected. Give each guard of yours one: \`{ under: /admin, middleware: auth }\`.
policies:
  every-request-is-logged:
    middleware: logger

# \`waybill test\` runs these. With \`gate: true\`, one also runs before each edit goes live.
tests:
  - name: It greets by name
    get: /hello/world
    expect: { status: 200, text: 'Hello, world!' }

routes:
  - get: /
    name: home
    handler: home.index

  - get: /hello/{name}
    name: hello
    handler: home.hello
`,
    'handlers/home.ts': `import type { Handler } from 'waybill'

export const index: Handler<'home'> = ({ route }) => ({
  message: 'Waybill is running',
  next: route('hello', { name: 'world' }),
})

export const hello: Handler<'hello'> = ({ params }) => \`Hello, \${params.name}!\`
`,
    'schemas/manifest.schema.json': schema,
    'tsconfig.json': `${JSON.stringify({ compilerOptions }, undefined, 2)}\n`,
    '.env.example': `# Copy this file to .env, which git ignores. A variable that is set in the environment wins.

# The database. Without it, a SQLite file in data/.
# DATABASE_URL=postgres://user:password@localhost:5432/app

# Signs cookies and links: any long random text. Without it, each start has a new key.
# APP_KEY=

# PORT=3000
`,
    '.gitignore': '.env\n.waybill/\ndata/\nnode_modules/\n',
  }
}
