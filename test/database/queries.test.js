import { expect } from 'chai'
import { idsOf } from '../resources/app.js'
import { describeOnDatabases } from '../support/databases.js'
import { resource, startScripted, table } from './scripted.js'

const up =
  table('orgs', `t.increments(); t.string('name'); t.string('city')`, [
    { id: 7, name: 'Org', city: 'Oslo' },
  ]) +
  table(
    'visits',
    `t.increments(); t.integer('org_id'); t.string('name'); t.datetime('at', { precision: 3 }); t.boolean('paid'); t.decimal('fee', 8, 2); t.integer('n')`,
    [
      { org_id: 7, name: 'a', at: '2024-02-29 23:59:59.999', paid: true, fee: 0.1, n: 9 },
      { org_id: 7, name: 'b', at: '2024-03-01 00:00:00', paid: false, fee: 0.2, n: 10 },
      { org_id: 8, name: 'c', at: '2024-03-01 15:00:00', paid: false, fee: 4, n: 100 },
      { org_id: 9, name: 'd', at: '2024-03-01 23:59:59.999', paid: false, fee: 5, n: 2 },
      { org_id: 9, name: 'e', at: '2024-03-02 00:00:00', paid: false, fee: 6, n: 1 },
    ],
  ) +
  `await knex.raw('create view totals as select org_id as id, sum(n) as total, sum(fee) as fees from visits group by org_id');`
const models = `{
  visit: { table: visits, casts: { fee: 'decimal:2' } },
  org: { table: orgs, relations: { visits: { hasMany: visit } } },
  total: { table: totals },
  exact: { table: totals, casts: { total: integer, fees: 'decimal:2' } } }`
const list = (model, columns) =>
  `{ resource: /${model}s, model: ${model}, only: index, list: { filter: ${columns}, sort: ${columns} } }`
const routes = [
  list('visit', '[at]'),
  list('total', '[total, fees]'),
  list('exact', '[total, fees]'),
  '{ resource: /orgs, model: org, only: show, list: { include: [visits] } }',
]

describeOnDatabases("a model's query", (database, name) => {
  const start = () => startScripted(database, { up, models, routes })
  const expectIds = async (app, path, cases) => {
    for (const [query, ids] of Object.entries(cases))
      expect(idsOf(await app.get(path + query)), query).to.eql(ids)
  }

  it('keeps its own columns in a join, and gains the others', async () => {
    const rows = await (
      await start()
    ).run(async ({ models: { visit }, db, paginate }) => {
      const joined = () => visit.query().join('orgs', 'orgs.id', 'visits.org_id').orderBy('visits.id')
      return [
        (await joined())[0],
        await joined().first(),
        await joined().select('*').first(),
        await joined().first('visits.*', 'orgs.*'),
        await joined().distinct().first(),
        (await paginate(joined())).data[0],
        await visit
          .query()
          .from('visits as v')
          .joinRaw('join orgs on orgs.id = v.org_id')
          .orderBy('v.id')
          .first(),
        await joined().first(db.raw('*')),
        await visit.query().from({ v: 'visits', o: 'orgs' }).orderBy('v.id').first(),
        await joined().first('*', 'orgs.name as name'),
        await joined().first('orgs.*'),
      ].map(({ id, name, city }) => `${id} ${name} ${city}`)
    })
    expect(rows).to.eql([...Array(9).fill('1 a Oslo'), '1 Org Oslo', '7 Org Oslo'])
  })

  it('converts what it selects under another name, and what it adds up', async () => {
    const rows = await (
      await start()
    ).run(async ({ models: { visit } }) => {
      const ofOrg = () => visit.query().where({ org_id: 7 })
      return [
        await ofOrg().max('at as last').min({ first: 'visits.at' }).max('fee', { as: 'top' }).first(),
        await ofOrg().sum('fee as fees').sum({ n: 'n' }).count('at as at').first(),
        Object.values(await ofOrg().max('at').first()),
        await ofOrg().orderBy('id').first('at as when', { done: 'paid', price: 'visits.fee' }),
        await ofOrg().first(ofOrg().max('at').as('last'), { fees: ofOrg().sum('fee') }),
      ]
    })
    expect(rows).to.eql([
      { last: '2024-03-01T00:00:00.000Z', first: '2024-02-29T23:59:59.999Z', top: '0.20' },
      { fees: '0.30', n: 19, at: 2 },
      ['2024-03-01T00:00:00.000Z'],
      { when: '2024-02-29T23:59:59.999Z', done: true, price: '0.10' },
      { last: '2024-03-01T00:00:00.000Z', fees: '0.30' },
    ])
  })

  it('takes a day in a filter for the whole day', async () =>
    expectIds(await start(), '/visits?filter[at]', {
      '=2024-03-01': [2, 3, 4],
      '[lte]=2024-03-01': [1, 2, 3, 4],
      '[lt]=2024-03-01': [1],
      '[gte]=2024-03-01': [2, 3, 4, 5],
      '[gt]=2024-03-01': [5],
      '[ne]=2024-03-01': [1, 5],
      '[in][]=2024-02-29&filter[at][in][]=2024-03-01T15:00Z': [1, 3],
      '[lte]=2024-03-01T00:00:00Z': [1, 2],
      '[lte]=9999-12-31': [1, 2, 3, 4, 5],
    }))

  it("compares and sorts a view's sums as numbers", async () => {
    const app = await start()
    for (const path of ['/totals?', '/exacts?']) {
      await expectIds(app, path, {
        'filter[total][gt]=4': [7, 8],
        'filter[total][lte]=19': [7, 9],
        'filter[total]=100': [8],
        'filter[fees][lte]=0.3': [7],
        'filter[total][ne]=3': [7, 8],
        'filter[total][in][]=3&filter[total][in][]=19&filter[total][in][]=5': [7, 9],
        'sort=total': [9, 7, 8],
      })
    }
    await expectIds(app, '/exacts?', {
      'filter[fees]=0.30': [7],
      'filter[fees][gt]=5': [9],
      'sort=-fees': [9, 8, 7],
    })
  })

  it('loads all children for code, and logs once that an `include` left some out', async () => {
    const app = await start()
    const count = await app.run(async ({ models: { org, visit } }) => {
      await visit.query().insert(Array(118).fill({ org_id: 7 }))
      return (await org.load(await org.find(7), 'visits')).visits.length
    })
    expect([count, app.events('include-cut')]).to.eql([120, []])
    for (let asked = 0; asked < 2; asked++)
      expect((await app.get('/orgs/7?include=visits')).json.visits).to.have.length(100)
    expect(app.events('include-cut').map(({ level, relation }) => [level, relation])).to.eql([
      ['warn', 'visits'],
    ])
  })

  if (name === 'SQLite') {
    it('is paginated where its condition names an alias', async () => {
      const pages = await (
        await start()
      ).run(({ db, models, paginate }) =>
        Promise.all(
          [db('visits'), models.visit.query()].map((query) =>
            paginate(query.select('n as size').where('size', '>', 9).orderBy('size')),
          ),
        ),
      )
      for (const { data, meta } of pages)
        expect([data, meta.total]).to.eql([[{ size: 10 }, { size: 100 }], 2])
    })
  }
})

describeOnDatabases(
  'a table of an old schema',
  (database) => {
    const start = (sql, body = '{ n: integer }') =>
      startScripted(database, {
        up: `await knex.raw(${JSON.stringify(sql)})`,
        models: '{ thing: { table: things } }',
        routes: [resource('/things', 'thing', body)],
      })

    it('gives one value for an endless or a very early moment, in a row and in a list', async () => {
      const app =
        await start(`create table things (id serial primary key, n int, a timestamptz, b timestamp, c date, d timestamptz[]);
        insert into things (a, b, c, d) values ('infinity', 'infinity', 'infinity', '{infinity}'), ('-infinity', '-infinity', '-infinity', '{-infinity}'),
          ('0044-03-15 12:00Z BC', '294276-01-01', null, '{294276-01-01}')`)
      const { data } = (await app.get('/things')).json
      for (const row of data) expect((await app.get(`/things/${row.id}`)).json).to.eql(row)
      expect(data.map(({ a, b, c, d }) => [a, b, c, ...d])).to.eql([
        Array(4).fill('infinity'),
        Array(4).fill('-infinity'),
        ['-000043-03-15T12:00:00.000Z', '294276-01-01 00:00:00', null, '294276-01-01 00:00:00+00'],
      ])
      expect((await app.patch('/things/1', { json: { n: 1 } })).json).to.eql({ ...data[0], n: 1 })
    })

    it('gives the row that a trigger changed, or the values of one that it put in another table', async () => {
      const app = await start(`create table things (id serial primary key, n int); create table large (n int);
        create function move() returns trigger language plpgsql as $$ begin
          if new.n > 9 then insert into large values (new.n); return null; end if; new.id := 70 + new.n; return new; end $$;
        create trigger t before insert on things for each row execute function move()`)
      const moved = await app.post('/things', { json: { n: 10 } })
      expect([moved.status, moved.json]).to.eql([201, { n: 10 }])
      await app.run(({ db }) => db.raw('create table child () inherits (things)').then(() => null))
      await app.edit({ 'handlers/more.ts': '' })
      expect((await app.post('/things', { json: { n: 1 } })).json).to.eql({ id: 71, n: 1 })
    })

    const CHILD = 'create table large () inherits (things)'
    for (const [how, key, sql] of [
      [
        'a rule',
        'serial',
        `${CHILD}; create rule r as on insert to things where new.n > 9 do instead insert into large values (new.*)`,
      ],
      [
        'a rule that draws another key',
        'serial',
        `${CHILD}; create rule r as on insert to things where new.n > 9 do instead insert into large (id, n) values (default, new.n)`,
      ],
      [
        'a rule, with a key that is no number',
        'uuid default gen_random_uuid()',
        `${CHILD}; create rule r as on insert to things where new.n > 9 do instead insert into large values (new.*)`,
      ],
      [
        'a rule that never applies',
        'int generated always as identity',
        'create rule r as on update to things where new.n < 0 do instead nothing',
      ],
      [
        'a trigger',
        'serial',
        `${CHILD}; create function move() returns trigger language plpgsql as $$ begin insert into large values (new.*); return null; end $$;
          create trigger t before insert on things for each row execute function move()`,
      ],
    ]) {
      it(`takes writes that are diverted by ${how}`, async () => {
        const app = await start(
          `create table things (id ${key} primary key, n int, note text default 'new'); ${sql}`,
        )
        for (const n of [1, 10]) {
          const { status, json, headers } = await app.post('/things', { json: { n } })
          expect([status, json.n, json.note]).to.eql([201, n, 'new'])
          expect((await app.patch(headers.location, { json: { n: n + 1 } })).json).to.eql({
            ...json,
            n: n + 1,
          })
        }
        expect((await app.get('/things')).json.meta.total).to.equal(2)
      })
    }
  },
  ['PostgreSQL'],
)
