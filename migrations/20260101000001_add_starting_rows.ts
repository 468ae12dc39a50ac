import { hashPassword, type Knex } from 'waybill'

const EMAILS = ['author@example.com', 'reader@example.com']

export async function up(knex: Knex): Promise<void> {
  const add = async (table: string, row: object): Promise<number> => {
    await knex(table).insert(row)
    return (await knex(table).orderBy('id', 'desc').first('id')).id
  }
  const author = await add('users', {
    name: 'Author',
    email: EMAILS[0],
    password: await hashPassword('password'),
  })
  const reader = await add('users', {
    name: 'Reader',
    email: EMAILS[1],
    password: await hashPassword('password'),
  })
  const post = await add('posts', {
    user_id: author,
    slug: 'hello',
    title: 'Hello',
    body: 'Routes are data here.',
  })
  await add('posts', {
    user_id: author,
    slug: 'reloading',
    title: 'Reloading',
    body: 'Save a file, and ask again.',
  })
  await add('comments', { post_id: post, user_id: reader, body: 'No restart was needed.' })
}

export async function down(knex: Knex): Promise<void> {
  await knex('users').whereIn('email', EMAILS).delete()
}
