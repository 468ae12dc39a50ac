import { startApp } from '../support/app.js'

export const MIGRATION = `
  export async function up(knex) {
    const moment = (table, name) => table.datetime(name, { precision: 3 })
    const stamped = (table) => ['created_at', 'updated_at', 'deleted_at'].forEach((name) => moment(table, name))
    await knex.schema.createTable('users', (table) => {
      table.increments('id')
      table.string('email').unique()
      table.string('password')
      stamped(table)
    })
    await knex.schema.createTable('posts', (table) => {
      table.increments('id')
      table.integer('user_id').unsigned().notNullable().references('users.id')
      table.integer('parent_id')
      table.string('slug').unique()
      table.string('title')
      table.string('status')
      table.integer('views')
      table.decimal('price', 8, 2)
      table.boolean('pinned')
      table.date('due')
      table.json('meta')
      table.string('secret')
      stamped(table)
    })
    await knex.schema.createTable('comments', (table) => {
      table.increments('id')
      table.integer('post_id').unsigned().notNullable().index().references('posts.id')
      table.string('body')
      moment(table, 'deleted_at')
    })
    await knex('users').insert([1, 2].map((id) => ({ email: id + '@example.com', password: 'hidden-hash' })))
  }`

export const MODELS = `
  user: { table: users, hidden: password, softDeletes: true, relations: { posts: { hasMany: post } } }
  comment: { table: comments, softDeletes: true }
  post:
    table: posts
    hidden: secret
    casts: { price: 'decimal:2' }
    timestamps: true
    softDeletes: true
    relations:
      author: { belongsTo: user, key: user_id }
      parent: { belongsTo: post }
      comments: { hasMany: comment, key: post_id }`

const COLUMNS = 'id, title, status, views, price, pinned, due, created_at'

export const POSTS = `
  - resource: /posts
    model: post
    middleware: who
    scope: { user_id: state.user.id }
    requests:
      store: &post
        body: { title: 'required|max:50', slug: string, views: integer, meta: object, user_id: integer, parent_id: integer }
      update: { body: { title: 'sometimes|required', views: nullable|integer, user_id: integer } }
    list:
      filter: [${COLUMNS}]
      search: [title, status]
      sort: [${COLUMNS}]
      include: [author, comments, parent]
      perPage: 3`

/** `/run` answers with what the function in its body gives for the context. */
export function postsFiles(routes = POSTS, { top = '', handlers = '' } = {}) {
  return {
    'migrations/1_start.ts': MIGRATION,
    'handlers/middleware/who.ts': `export default (ctx, next) => {
      ctx.state.user = { id: ctx.get('X-User') || undefined }
      return next()
    }`,
    'handlers/app.ts': `export const run = async (ctx) => ({ result: await (0, eval)(ctx.request.body.code)(ctx, ctx.request.body.given) })\n${handlers}`,
    'routes.yaml': `models:${MODELS}\n${top}\nroutes:\n  - { post: /run, handler: app.run, bodyLimit: 50mb }${routes}`,
  }
}

export async function startPosts(database, routes, more) {
  const app = await startApp(postsFiles(routes, more), {
    migrate: true,
    env: { DATABASE_URL: await database() },
  })
  const run = async (code, given, query = '') => {
    const { status, json } = await app.post(`/run${query}`, { json: { code: String(code), given } })
    if (status !== 200) throw app.logs.findLast(({ err }) => err)?.err ?? new Error(JSON.stringify(json))
    return json.result
  }
  const insert = (model, rows) =>
    run(
      async ({ models }, [name, all]) => {
        for (let at = 0; at < all.length; at += 200)
          await models[name].query().insert(all.slice(at, at + 200))
      },
      [model, rows],
    )
  const as = (user) => (method, path, json) => app[method](path, { json, headers: { 'x-user': user } })
  return { ...app, run, insert, ann: as('1'), bob: as('2'), as }
}

export const idsOf = ({ json }) => json.data.map(({ id }) => id)
