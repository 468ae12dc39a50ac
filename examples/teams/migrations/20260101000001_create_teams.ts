import type { Knex } from 'waybill'

export async function up(knex: Knex): Promise<void> {
  const create = (name: string, parents: string[], more: (table: Knex.CreateTableBuilder) => void) =>
    knex.schema.createTable(name, (table) => {
      table.increments('id')
      for (const parent of parents) {
        table.integer(`${parent}_id`).unsigned().notNullable().index().references(`${parent}s.id`)
      }
      more(table)
      table.datetime('created_at').notNullable()
      table.datetime('updated_at').notNullable()
    })

  await create('teams', [], (table) => {
    table.string('name').notNullable()
    table.datetime('deleted_at')
  })
  await create('members', ['team', 'user'], (table) => {
    table.string('role').notNullable()
    table.unique(['team_id', 'user_id'])
  })
  await create('projects', ['team'], (table) => {
    table.string('name').notNullable()
    table.text('description')
    table.string('status').notNullable()
    table.date('due')
    table.datetime('deleted_at')
  })
  await create('files', ['project'], (table) => {
    table.text('name').notNullable()
    table.integer('size').notNullable()
    table.string('stored_as').notNullable()
  })
}

export async function down(knex: Knex): Promise<void> {
  for (const table of ['files', 'projects', 'members', 'teams']) await knex.schema.dropTable(table)
}
