import type { Knex } from 'waybill'

export async function up(knex: Knex): Promise<void> {
  await knex.schema.createTable('todos', (table) => {
    table.increments('id')
    table.string('title').notNullable().unique()
    table.boolean('done').notNullable().defaultTo(false)
    table.string('attachment_name')
  })
  await knex.schema.createTable('attachments', (table) => {
    table.integer('todo_id').unsigned().notNullable().primary().references('todos.id').onDelete('cascade')
    table.binary('bytes').notNullable()
  })
  await knex('todos').insert([
    { title: 'Start the example', done: true },
    { title: 'Add a to-do with a file', done: false },
    { title: 'Change a rule in manifests/app.yaml', done: false },
  ])
}

export async function down(knex: Knex): Promise<void> {
  for (const table of ['attachments', 'todos']) await knex.schema.dropTable(table)
}
