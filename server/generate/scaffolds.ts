/** `OrderItem` gives `order_item`, and `Admin/HTTPLog` gives `admin/http_log`. Nothing for what is no name. */
export function fileNameOf(name: string): string | undefined {
  const steps = name.split(/[./\\]/).map((step) =>
    step
      .trim()
      .replace(/(?<=[\p{Ll}\d])(?=\p{Lu})|(?<=\p{Lu})(?=\p{Lu}\p{Ll})|[- ]+/gu, '_')
      .toLowerCase(),
  )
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

/** `typesPath` leads an editor to the server's types where the app has not installed them. */
export function newApp(schema: string, typesPath: string | undefined): Record<string, string> {
  const compilerOptions = {
    target: 'ES2023',
    module: 'preserve',
    strict: true,
    noEmit: true,
    skipLibCheck: true,
    allowImportingTsExtensions: true,
    paths: typesPath && { waybill: [typesPath] },
  }
  return {
    'manifests/routes.yaml': `# yaml-language-server: $schema=../schemas/manifest.schema.json
globalMiddleware: [logger]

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
    '.gitignore': '.env\ndata/\nnode_modules/\n',
  }
}
