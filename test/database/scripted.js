import { startApp } from '../support/app.js'

const RUN = `
  export const run = async (ctx) => ({ result: await (0, eval)(ctx.request.body.code)(ctx, ctx.request.body.given) })
  export const params = (ctx) => ctx.params
`

/** An app of one migration and one manifest. Its `run` has the server call a function with the context. */
export async function startScripted(database, { up, models = '{}', routes = [], top = '', files }) {
  const all = {
    'migrations/1_start.ts': `export async function up(knex) { ${up} }`,
    'handlers/app.ts': RUN,
    'routes.yaml': `${top}\nmodels: ${models}\nroutes: [${['{ post: /run, handler: app.run }', ...routes].join(', ')}]`,
    ...files,
  }
  const app = await startApp(all, { migrate: true, env: { DATABASE_URL: await database() } })
  const run = async (code, given) => {
    const { status, json } = await app.post('/run', { json: { code: String(code), given } })
    if (status !== 200) throw app.logs.findLast(({ err }) => err)?.err ?? new Error(JSON.stringify(json))
    return json.result
  }
  return { ...app, run }
}

/** For `up`: a table, with rows if any are given. `t` is knex's table builder. */
export function table(name, columns, rows) {
  const fill = rows ? `await knex('${name}').insert(${JSON.stringify(rows)});` : ''
  return `await knex.schema.createTable('${name}', (t) => { ${columns} }); ${fill}`
}

/** A model resource whose writes take these rules. */
export function resource(path, model, body, more = '') {
  const request = body.includes('bodySchema') ? body : `{ body: ${body} }`
  return `{ resource: '${path}', model: ${model}, requests: { store: ${request}, update: ${request} }, ${more} }`
}
