import { expect } from 'chai'
import { appFramesOf } from '#server/diagnostics/frames.js'
import { problemOf, startApp } from '../support/app.js'
import { describeOnDatabases } from '../support/databases.js'

const APP = {
  'migrations/1.js': `
    export async function up(knex) {
      await knex.schema.createTable('books', (t) => { t.increments() })
      await knex.schema.createTable('loans', (t) => { t.integer('book_id').unsigned().references('books.id') })
      await knex('books').insert({ id: 1 })
      await knex('loans').insert({ book_id: 1 })
    }
  `,
  'routes.yaml': `
    models: { book: { table: books } }
    globalMiddleware: passing
    routes:
      - { get: /returned, handler: app.returned }
      - { get: /created, handler: app.created }
      - { resource: /books, model: book, only: destroy }
      - { get: /awaited, handler: app.awaited }
      - { get: /promise, handler: app.promise }
      - { get: /query, handler: app.query }
  `,
  'handlers/middleware/passing.ts': 'export default async (ctx, next) => { await next() }',
  'handlers/app.ts': `
    export const returned = ({ models }) => models.book.query().where('books.titel', 'x')
    export const created = ({ models }) => models.book.create({ titel: 'x' })
    export const awaited = async ({ models }) => ({ books: await models.book.query().where('books.titel', 'x') })
    export const promise = () => ({ list: [{ book: { then() { throw new Error('called') } } }] })
    export const query = async ({ models }) => ({ books: models.book.query() })
  `,
}

const start = (env) => startApp(APP, { migrate: true, env: { WAYBILL_DEV: 'true', ...env } })

describeOnDatabases('a slip with a table', (database) => {
  it('is put down to its route under dev, and never to middleware that waits for it', async () => {
    const app = await start({ DATABASE_URL: await database() })
    await app.get('/returned')
    await app.get('/created')
    await app.delete('/books/1')
    await app.get('/awaited')
    const places = app.logs
      .filter(({ err }) => err)
      .map(({ err }) => appFramesOf(err)[0])
      .map(({ name, path, line }) => `${name} ${path.slice(app.dir.length + 1)}:${line}`)
    expect(places.slice(0, 3)).to.eql([
      'app.returned routes.yaml:4',
      'app.created routes.yaml:5',
      'DELETE /books/{book} routes.yaml:6',
    ])
    expect(places[3]).to.include('handlers/app.ts:3')
  })

  it('gets the name that was probably meant', async () => {
    const files = { ...APP, 'routes.yaml': 'models: { book: { table: book } }' }
    const problem = await problemOf(files, { migrate: true, env: { DATABASE_URL: await database() } })
    expect(problem).to.include('did you mean `books`? If not, run `waybill migrate`')
  })
})

describe('a forgotten await', () => {
  it('is warned of by its member, only under dev', async () => {
    const membersUnder = async (env) => {
      const app = await start(env)
      expect((await app.get('/promise')).json).to.eql({ list: [{ book: {} }] })
      await app.get('/query')
      return app.events('not-awaited').map(({ member }) => member)
    }
    expect(await membersUnder({})).to.eql(['list.0.book', 'books'])
    expect(await membersUnder({ WAYBILL_DEV: '' })).to.eql([])
  })
})
