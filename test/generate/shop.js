/** An app with a model resource, and a column of each kind. */
export const SHOP = {
  'migrations/1.js': `
    export async function up(knex) {
      await knex.schema.createTable('users', (table) => {
        table.increments()
        table.string('name').notNullable()
        table.string('secret').notNullable()
      })
      await knex.schema.createTable('posts', (table) => {
        table.increments()
        table.integer('user_id')
        table.string('title').notNullable().unique()
        table.boolean('open').notNullable().defaultTo(true)
        table.decimal('price', 8, 2).defaultTo(1.5)
        table.double('score')
        table.bigInteger('views')
        table.date('day')
        table.json('extra')
        table.binary('scan')
        table.uuid('code')
        for (const name of ['created_at', 'updated_at', 'deleted_at']) table.datetime(name)
      })
      await knex.schema.createTable('comments', (table) => {
        table.increments()
        table.integer('post_id').notNullable()
      })
      await knex('users').insert({ name: 'Ann', secret: 'hush' })
      await knex('posts').insert([
        { title: 'First', user_id: 1, score: 0.5, views: 7, day: '2024-01-31', extra: '[1]', scan: Buffer.from('a') },
        { title: 'Second' },
      ].map((row) => ({ ...row, open: true, price: 2, code: '0198c0de-0000-7000-8000-000000000000' })))
      await knex('comments').insert({ post_id: 1 })
    }
  `,
  'manifests/shop.yaml': `
    models:
      user: { table: users, hidden: secret }
      comment: { table: comments }
      post:
        table: posts
        timestamps: true
        softDeletes: true
        casts: { code: uuid, price: 'decimal:2' }
        relations:
          author: { belongsTo: user, key: user_id }
          comments: { hasMany: comment, key: post_id }
    routes:
      - resource: /posts
        model: post
        tags: Posts
        requests: { store: { body: { title: required } }, update: { body: { title: required } } }
        list: { filter: [id, open], search: title, sort: title, include: [author, comments], perPage: 5 }
      - { get: '/docs/{*path?}', openapi: { title: Shop } }
  `,
}
