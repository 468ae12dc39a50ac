import type { Knex } from 'waybill'

function belongsTo(table: Knex.CreateTableBuilder, column: string, parent: string): void {
  table.integer(column).unsigned().notNullable().index().references(`${parent}.id`).onDelete('cascade')
}

function timestamps(table: Knex.CreateTableBuilder): void {
  table.datetime('created_at', { precision: 3 }).notNullable()
  table.datetime('updated_at', { precision: 3 }).notNullable()
}

export async function up(knex: Knex): Promise<void> {
  const createTable = (name: string, define: (table: Knex.CreateTableBuilder) => void): Knex.SchemaBuilder =>
    knex.schema.createTable(name, (table) => {
      // MySQL would take `Ada` and `ada` for one name, and likewise all emoji.
      if (knex.client.dialect === 'mysql') {
        table.charset('utf8mb4')
        table.collate('utf8mb4_bin')
      }
      table.increments('id')
      define(table)
    })

  await createTable('users', (table) => {
    table.string('username').notNullable().unique()
    table.string('email').notNullable().unique()
    table.string('password').notNullable()
    table.text('bio')
    table.text('image')
  })
  await createTable('follows', (table) => {
    belongsTo(table, 'follower_id', 'users')
    belongsTo(table, 'followed_id', 'users')
    table.unique(['follower_id', 'followed_id'])
  })
  await createTable('articles', (table) => {
    belongsTo(table, 'author_id', 'users')
    table.string('slug').notNullable().unique()
    table.string('title').notNullable()
    table.text('description').notNullable()
    table.text('body', 'mediumtext').notNullable()
    timestamps(table)
  })
  await createTable('tags', (table) => {
    belongsTo(table, 'article_id', 'articles')
    table.string('name').notNullable()
    table.unique(['name', 'article_id'])
  })
  await createTable('favorites', (table) => {
    belongsTo(table, 'user_id', 'users')
    belongsTo(table, 'article_id', 'articles')
    table.unique(['user_id', 'article_id'])
  })
  await createTable('comments', (table) => {
    belongsTo(table, 'article_id', 'articles')
    belongsTo(table, 'author_id', 'users')
    table.text('body').notNullable()
    timestamps(table)
  })
}

export async function down(knex: Knex): Promise<void> {
  for (const table of ['comments', 'favorites', 'tags', 'articles', 'follows', 'users']) {
    await knex.schema.dropTable(table)
  }
}
