import { expect } from 'chai'
import { describeOnDatabases } from '../support/databases.js'
import { idsOf } from '../resources/app.js'
import { resource, startScripted, table } from './scripted.js'

const asJson = (body) => ({ body, headers: { 'content-type': 'application/json' } })

describeOnDatabases('a decimal', (database, name) => {
  const start = (body, more) =>
    startScripted(database, {
      up: table(
        'bills',
        `t.increments(); t.decimal('total', 20, 5); t.decimal('rate', 65, 30); t.decimal('fee', 8, 2); t.string('code')`,
      ),
      models: `{ bill: { table: bills, casts: { total: 'decimal:5', rate: 'decimal:30', fee: 'decimal:2' } } }`,
      routes: [resource('/bills', 'bill', body, 'list: { filter: [fee] }')],
      ...more,
    })

  for (const body of [
    '{ total: numeric, rate: numeric }',
    `{ bodySchema: { properties: { total: { type: [number, string] }, rate: {} } } }`,
  ]) {
    it(`is stored exactly or refused, however it is sent: ${body}`, async () => {
      const app = await start(body)
      for (const [field, sent, stored] of [
        ['total', '123456789012345.12345', '123456789012345.12345'],
        ['total', '-1.2345678901234512345e14', '-123456789012345.12345'],
        ['total', '"123456789012345.123456"', '123456789012345.12346'],
        ['rate', '"0.1234567890123456789012345"', '0.123456789012345678901234500000'],
        ['rate', '0.1234567890123456789012345', '0.123456789012345678901234500000'],
      ]) {
        const { status, json } = await app.post('/bills', asJson(`{"${field}": ${sent}}`))
        // SQLite has only floats.
        if (name === 'SQLite') expect([status, Object.keys(json.errors)], sent).to.eql([422, [field]])
        else expect([status, json[field]], sent).to.eql([201, stored])
      }
      const { json } = await app.post('/bills', asJson('{"total": 0.10000000000000001, "rate": 1e-25}'))
      expect([json.total, json.rate]).to.eql(['0.10000', '0.000000000000000000000000100000'])
    })
  }

  for (const request of [
    '{ body: { total: numeric } }',
    `{ body: { total: 'decimal:0,5' } }`,
    '{ bodySchema: { properties: { total: { type: number } } } }',
  ]) {
    it(`keeps its digits on the way through a handler: ${request}`, async () => {
      const writes = {
        create: 'bill.create(valid.body)',
        spread: `bill.create({ ...valid.body, code: 'a' })`,
        update: 'bill.update(await bill.create({ fee: 1 }), valid.body)',
        insert: `bill.query().insert([valid.body]).then(() => bill.query().orderBy('id', 'desc').first())`,
        changed: 'bill.create({ ...valid.body, total: 1.5 })',
      }
      const handlers = Object.entries(writes).map(
        ([it, code]) => `export const ${it} = async ({ models: { bill }, valid }) => ${code}`,
      )
      const app = await start('{ total: numeric }', {
        routes: Object.keys(writes).map((it) => `{ post: /${it}, handler: own.${it}, request: ${request} }`),
        files: { 'handlers/own.ts': handlers.join('\n') },
      })
      const total = '123456789012345.12345'
      for (const sent of [asJson(`{"total": ${total}}`), { form: `total=${total}` }]) {
        for (const write of ['create', 'spread', 'update', 'insert']) {
          const { status, json } = await app.post(`/${write}`, sent)
          expect([status, json.total], write).to.eql(name === 'SQLite' ? [422, undefined] : [200, total])
        }
        expect((await app.post('/changed', sent)).json.total).to.equal('1.50000')
      }
    })
  }

  it('keeps its digits in a text column too', async () => {
    const app = await start('{ code: numeric }')
    expect((await app.post('/bills', asJson('{"code": 123456789012345.12345}'))).json.code).to.equal(
      '123456789012345.12345',
    )
  })

  it('is found by the value that it shows, after any arithmetic', async () => {
    const app = await start('{ fee: numeric }')
    const found = await app.run(async ({ models: { bill }, db }) => {
      await bill.query().insert([1, 2, 3, 4].map(() => ({ fee: 0.1 })))
      await bill.query().where({ id: 1 }).increment('fee', 0.2)
      await bill.update(2, { fee: db.raw('fee * 3') })
      await db('bills').where({ id: 3 }).increment('fee', 0.2)
      return bill.query().where({ fee: '0.30' }).where('id', '<', 3).orderBy('id').pluck('id')
    })
    expect(found).to.eql([1, 2])
    for (const [filter, ids] of Object.entries({
      '=0.30': [1, 2, 3],
      '[lte]=0.3': [1, 2, 3, 4],
      '[gt]=0.3': [],
      '[ne]=0.3': [4],
    })) {
      expect(idsOf(await app.get(`/bills?filter[fee]${filter}`)), filter).to.eql(ids)
    }
  })

  if (name === 'PostgreSQL') {
    it('is exact in a list of them, and has no point where its scale is negative', async () => {
      const app = await startScripted(database, {
        up: `await knex.raw('create table bills (id serial primary key, parts numeric(20, 5)[], rough numeric(5, -2))')`,
        models: '{ bill: { table: bills } }',
        routes: [resource('/bills', 'bill', `{ 'parts.*': numeric, rough: numeric }`)],
      })
      const { json } = await app.post(
        '/bills',
        asJson('{"parts": [123456789012345.12345, 1], "rough": 1234}'),
      )
      expect(json).to.eql({ id: 1, parts: ['123456789012345.12345', '1.00000'], rough: '1200' })
    })
  }
})
