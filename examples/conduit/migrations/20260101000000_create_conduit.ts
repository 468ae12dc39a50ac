import type { Knex } from 'waybill'

function belongsTo(table: Knex.CreateTableBuilder, column: string, parent: string): void {
  table.integer(column).unsigned().notNullable().index().references(`${parent}.id`).onDelete('cascade')
}

function timestamps(table: Knex.CreateTableBuilder): void {
  table.datetime('created_at', { precision: 3 }).notNullable()
  table.datetime('updated_at', { precision: 3 }).notNullable()
}

export async function up(knex: Knex): Promise<void> {
  await knex.schema.createTable('users', (table) => {
    table.increments('id')
    table.string('username').notNullable().unique()
    table.string('email').notNullable().unique()
    table.string('password').notNullable()
    table.text('bio')
    table.text('image')
  })
  await knex.schema.createTable('follows', (table) => {
    table.increments('id')
    belongsTo(table, 'follower_id', 'users')
    belongsTo(table, 'followed_id', 'users')
    table.unique(['follower_id', 'followed_id'])
  })
  await knex.schema.createTable('articles', (table) => {
    table.increments('id')
    belongsTo(table, 'author_id', 'users')
    table.string('slug').notNullable().unique()
    table.string('title').notNullable()
    table.text('description').notNullable()
    table.text('body').notNullable()
    timestamps(table)
  })
  await knex.schema.createTable('tags', (table) => {
    table.increments('id')
    belongsTo(table, 'article_id', 'articles')
    table.string('name').notNullable()
    table.unique(['name', 'article_id'])
  })
  await knex.schema.createTable('favorites', (table) => {
    table.increments('id')
    belongsTo(table, 'user_id', 'users')
    belongsTo(table, 'article_id', 'articles')
    table.unique(['user_id', 'article_id'])
  })
  await knex.schema.createTable('comments', (table) => {
    table.increments('id')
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
