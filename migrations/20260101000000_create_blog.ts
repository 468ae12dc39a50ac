import type { Knex } from 'waybill'

export async function up(knex: Knex): Promise<void> {
  const belongsTo = (table: Knex.CreateTableBuilder, column: string, parent: string): void => {
    table.integer(column).unsigned().notNullable().index().references(`${parent}.id`).onDelete('cascade')
  }
  await knex.schema.createTable('users', (table) => {
    table.increments('id')
    table.string('name').notNullable()
    table.string('email').notNullable().unique()
    table.string('password').notNullable()
  })
  await knex.schema.createTable('posts', (table) => {
    table.increments('id')
    belongsTo(table, 'user_id', 'users')
    table.string('slug').notNullable().unique()
    table.string('title').notNullable()
    table.text('body').notNullable()
    table.timestamp('created_at').notNullable().defaultTo(knex.fn.now())
  })
  await knex.schema.createTable('comments', (table) => {
    table.increments('id')
    belongsTo(table, 'post_id', 'posts')
    belongsTo(table, 'user_id', 'users')
    table.text('body').notNullable()
    table.timestamp('created_at').notNullable().defaultTo(knex.fn.now())
  })
}

export async function down(knex: Knex): Promise<void> {
  for (const table of ['comments', 'posts', 'users']) await knex.schema.dropTable(table)
}
