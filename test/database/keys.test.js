import { expect } from 'chai'
import { describeOnDatabases } from '../support/databases.js'
import { resource, startScripted, table } from './scripted.js'

const LINES = [
  { order_id: 1, product_id: 1, count: 1 },
  { order_id: 1, product_id: 2, count: 1 },
  { order_id: 2, product_id: 1, count: 1 },
]
const up =
  table(
    'lines',
    `t.integer('order_id'); t.integer('product_id'); t.integer('count'); t.datetime('deleted_at'); t.primary(['order_id', 'product_id'])`,
    LINES,
  ) +
  table('codes', `t.increments(); t.string('code').unique(); t.string('loose').index()`) +
  `await knex.schema.createView('counts', (view) => view.as(knex('lines').select('order_id')));`
const storedLines = ({ db }) =>
  db('lines')
    .whereNull('deleted_at')
    .orderBy(['order_id', 'product_id'])
    .select('order_id', 'product_id', 'count')
const warningsOf = async (app) =>
  (await app.edit({ 'handlers/more.ts': '' })).diagnostics.filter(({ code }) => code === 'KEY_NOT_UNIQUE')

describeOnDatabases('a key that is not unique', (database, name) => {
  for (const softDeletes of [false, true]) {
    it(`lets no action write a second row, ${softDeletes ? 'with' : 'without'} soft deletes`, async () => {
      const app = await startScripted(database, {
        up,
        models: `{ line: { table: lines, key: order_id, softDeletes: ${softDeletes} } }`,
        routes: [resource('/lines', 'line', '{ order_id: integer, product_id: integer, count: integer }')],
      })
      for (const method of ['delete', 'patch']) {
        const answer = await app[method]('/lines/1', { json: { count: 5 } })
        expect(answer).to.include({
          status: 409,
          text: '{"error":"Several records have this key, so none was changed"}',
        })
      }
      expect(await app.run(({ models }) => models.line.forceDelete(1).catch(({ code }) => code))).to.equal(
        'conflict',
      )
      expect(await app.run(storedLines)).to.eql(LINES)

      expect((await app.patch('/lines/2', { json: { count: 5 } })).json.count).to.equal(5)
      expect((await app.delete('/lines/2')).status).to.equal(204)
      const line = { order_id: 1, product_id: 3, count: 7 }
      expect((await app.post('/lines', { json: line })).json).to.include(line)
      expect(await app.run(storedLines)).to.eql([LINES[0], LINES[1], line])
    })
  }

  const TWINS_PAST_AN_INDEX = {
    PostgreSQL: [
      'create table tags (code text primary key)',
      'create table old_tags () inherits (tags)',
      "insert into tags values ('a'), ('b')",
      "insert into old_tags values ('a')",
    ],
    SQLite: [
      'create table tags (code text collate nocase)',
      'create unique index exact on tags (code collate binary)',
      "insert into tags values ('a'), ('A'), ('b')",
    ],
  }[name]
  if (TWINS_PAST_AN_INDEX) {
    it('lets no action write twins that have got past a unique index', async () => {
      const app = await startScripted(database, {
        up: TWINS_PAST_AN_INDEX.map((sql) => `await knex.raw("${sql}");`).join(''),
        models: '{ tag: { table: tags, key: code } }',
        routes: [resource('/tags', 'tag', '{ code: string }')],
      })
      const statuses = [(await app.delete('/tags/a')).status, (await app.delete('/tags/b')).status]
      expect([statuses, (await app.get('/tags')).json.meta.total]).to.eql([[409, 204], 2])
    })
  }

  it('answers a write with the row that was written, and not with its twin', async () => {
    const app = await startScripted(database, {
      up: up + table('pages', `t.increments(); t.string('slug'); t.integer('n'); t.datetime('deleted_at')`),
      models:
        '{ page: { table: pages, key: slug, softDeletes: true }, line: { table: lines, key: product_id } }',
    })
    const rows = await app.run(async ({ models: { page, line } }) => {
      await page.delete(await page.create({ slug: 'a', n: 1 }))
      return [
        await page.create({ slug: 'a', n: 2 }),
        await page.update('a', { n: 3 }),
        await line.update(2, { product_id: 1, order_id: 3, count: 4 }),
      ]
    })
    expect(rows.map(({ n, count }) => n ?? count)).to.eql([2, 3, 4])
  })

  it('serves where the scope makes it unique', async () => {
    const app = await startScripted(database, {
      up,
      models: '{ line: { table: lines, key: product_id } }',
      routes: [
        resource('/orders/{order}/lines', 'line', '{ count: integer }', 'scope: { order_id: params.order }'),
      ],
    })
    expect((await app.delete('/orders/1/lines/1')).status).to.equal(204)
    expect(await app.run(storedLines)).to.eql(LINES.slice(1))
  })

  it('is named at load, unless its table is a view', async () => {
    const models = ['lines order_id', 'codes loose', 'codes id', 'codes code', 'counts order_id'].map(
      (it, at) => {
        const [name, key] = it.split(' ')
        return `\n  m${at}: { table: ${name}, key: ${key} }`
      },
    )
    const warnings = await warningsOf(await startScripted(database, { up, models: models.join('') }))
    expect(warnings.map(({ severity, message }) => `${severity} ${message.split(',')[0]}`)).to.eql([
      'warning `order_id` is not unique in `lines`',
      'warning `loose` is not unique in `codes`',
    ])
  })
})
