import type { Knex } from 'waybill'

export async function up(knex: Knex): Promise<void> {
  // Each row is found by the hash of a secret, and knows its user by table and key.
  const common = (table: Knex.CreateTableBuilder): void => {
    table.string('id', 64).notNullable().primary()
    table.string('user_table')
    table.string('user_key').index()
    table.bigInteger('expires_at').index()
  }
  await knex.schema.createTable('waybill_sessions', (table) => {
    common(table)
    table.text('data', 'mediumtext').notNullable()
    table.integer('version').notNullable()
  })
  await knex.schema.createTable('waybill_tokens', (table) => {
    common(table)
    table.string('name')
    table.bigInteger('created_at').notNullable()
  })

  // Rolling back leaves this table, which may be older than this migration.
  if (await knex.schema.hasTable('users')) return
  await knex.schema.createTable('users', (table) => {
    table.increments('id')
    table.string('email').notNullable().unique()
    table.string('password').notNullable()
  })
}

export async function down(knex: Knex): Promise<void> {
  await knex.schema.dropTable('waybill_tokens')
  await knex.schema.dropTable('waybill_sessions')
}
