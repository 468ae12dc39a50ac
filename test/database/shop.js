import { startApp } from '../support/app.js'

export const ORDER = '123e4567-e89b-12d3-a456-426614174000'

export const shop = {
  'migrations/1_tables.ts': `
    export async function up(knex) {
      await knex.schema.createTable('users', (table) => {
        table.increments('id')
        table.string('email').unique()
        table.string('password')
        table.boolean('active').defaultTo(true)
      })
      await knex.schema.createTable('posts', (table) => {
        table.increments('id')
        table.string('slug')
        table.integer('user_id').unsigned().references('users.id')
      })
      await knex.schema.createTable('comments', (table) => {
        table.increments('id')
        table.integer('post_id')
      })
      await knex.schema.createTable('orders', (table) => {
        table.uuid('id').primary()
      })
      await knex.schema.createTable('samples', (table) => {
        table.bigInteger('id').primary()
        table.boolean('flag')
        table.decimal('price', 10, 2)
        table.double('ratio')
        table.date('day')
        table.datetime('moment', { precision: 3, useTz: false })
        table.timestamp('stamp').nullable()
        table.json('data')
        table.string('label')
      })
      await knex('users').insert([{ email: 'a@example.com', password: 'hash' }, { email: 'b@example.com', password: 'hash' }])
      await knex('posts').insert([{ slug: 'first', user_id: 1 }, { slug: 'second', user_id: 2 }])
      await knex('comments').insert([{ post_id: 1 }, { post_id: 2 }])
      await knex('orders').insert({ id: '${ORDER}' })
      await knex.raw("insert into samples (id, label) values (9007199254740992, 'neighbour'), (9007199254740993, 'wanted')")
    }
  `,
  'handlers/shop.ts': `
    export const params = (ctx) => ctx.params
    export const all = ({ params, valid }) => ({ ...params, ...valid.body })
    export const ownsPost = ({ params, query }) => params.post.user_id === Number(query.as)
  `,
  'manifests/shop.yaml': `
    models:
      user: { table: users, hidden: [password] }
      post: { table: posts }
      comment: { table: comments }
      order: { table: orders, casts: { id: uuid } }
      sample: { table: samples, casts: { price: "decimal:2" } }
    routes:
      - { get: "/users/{user}", handler: shop.params }
      - { get: "/orders/{order}", handler: shop.params }
      - { get: "/samples/{sample}", handler: shop.params }
      - { get: /health, respond: { text: ok } }
  `,
}

/** The shop, with more routes, and a handler for `/run` whose result is the answer. */
export function startShop(DATABASE_URL, { routes = '', run = '() => {}' } = {}) {
  const files = {
    ...shop,
    'handlers/script.ts': `export const run = ${run}`,
    'manifests/script.yaml': 'routes: [{ get: /run, handler: script.run }]',
    'manifests/more.yaml': routes,
  }
  return startApp(files, { migrate: true, env: { DATABASE_URL } })
}
