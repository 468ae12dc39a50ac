import { randomBytes } from 'node:crypto'
import { expect } from 'chai'
import { problemOf, startApp } from '../support/app.js'
import { describeOnDatabases, scriptApp } from '../support/databases.js'

/** A resource on a table with these columns, each of which a client may write. */
function thingsApp(columns, { before = '', casts = '{}', list = '{}', ...parts } = {}) {
  const declared = Object.entries(columns).map(([name, type]) => `t.specificType('${name}', '${type}')`)
  const members = Object.keys(columns).map((name) => `${name}: {}`)
  const request = `{ bodySchema: { type: object, properties: { ${members.join(', ')} } } }`
  return scriptApp({
    up: `${before}; await knex.schema.createTable('things', (t) => { t.increments(); ${declared.join('; ')} })`,
    models: `{ thing: { table: things, casts: ${casts} } }`,
    routes: `{ resource: /things, model: thing, list: ${list}, requests: { store: ${request}, update: ${request} } }`,
    ...parts,
  })
}

async function start(database, files) {
  const app = await startApp(files, { migrate: true, env: { DATABASE_URL: await database() } })
  const store = async (json) => (await app.post('/things', { json })).json
  const found = async (query) => {
    const { status, json } = await app.get(`/things?${encodeURI(query)}`)
    return json.data?.map(({ id }) => id) ?? status
  }
  return { ...app, store, found }
}

describeOnDatabases('a moment of the first century', (database, name) => {
  it('is read as it was written', async () => {
    const type = name === 'MySQL' ? 'datetime(3)' : 'timestamp'
    const app = await start(database, thingsApp({ at: type }))
    const moments = ['0001-01-01T00:00:00.000Z', '0045-03-04T05:06:07.089Z', '0099-12-31T23:59:59.000Z']
    for (const at of moments) expect(await app.store({ at })).to.include({ at })
    expect((await app.get('/things')).json.data.map(({ at }) => at)).to.eql(moments)
  })
})

describeOnDatabases('the JSON of a row', (database, name) => {
  it('is the same for a time, bytes, a `char(n)` and an interval that is cast', async () => {
    const columns = {
      opens: 'time',
      lap: 'time(3)',
      code: 'char(5)',
      bytes: name === 'PostgreSQL' ? 'bytea' : 'blob',
      // MySQL has no such type.
      span: name === 'MySQL' ? 'text' : 'interval',
    }
    const list = '{ filter: [opens, lap, code, span], sort: opens }'
    const app = await start(database, thingsApp(columns, { casts: '{ span: string }', list }))
    const span = '1 day 02:00:00'
    const row = {
      id: 1,
      opens: '09:30:00',
      lap: '00:01:10.5',
      code: 'ab',
      bytes: Buffer.from('\\xz').toJSON(),
      span,
    }
    expect(await app.store({ opens: '9:30', lap: '00:01:10.50', code: 'ab', bytes: '\\xz', span })).to.eql(
      row,
    )
    expect((await app.get('/things')).json.data).to.eql([row])

    await app.store({ opens: '08:00:00', lap: '00:01:10.000' })
    expect((await app.get('/things/2')).json).to.include({ lap: '00:01:10', code: null, bytes: null })
    for (const filter of [
      '[opens]=09:30',
      '[opens][gt]=8:00',
      '[lap]=00:01:10.500',
      '[code]=ab',
      `[span]=${span}`,
    ]) {
      expect(await app.found(`filter${filter}`), filter).to.eql([1])
    }
    expect(await app.found('sort=opens')).to.eql([2, 1])
    expect(await app.found('filter[opens]=noon')).to.equal(422)
    expect((await app.store({ opens: 'noon' })).errors).to.have.all.keys('opens')
  })

  it('has a point that is not taken for an integer', async () => {
    const app = await start(database, thingsApp({ place: 'point' }, { list: '{ filter: place }' }))
    expect(await app.found('filter[place]=(1,2)')).to.eql([])
  })
})

describeOnDatabases('a list', (database, name) => {
  it('finds an address and a `float` by what their rows show', async () => {
    const columns = {
      ip: name === 'PostgreSQL' ? 'inet' : 'varchar(50)',
      ratio: name === 'PostgreSQL' ? 'real' : 'float',
    }
    const app = await start(database, thingsApp(columns, { list: '{ filter: [ip, ratio], search: ip }' }))
    await app.store({ ip: '10.0.0.1', ratio: 1.1 })
    const { ratio } = await app.store({ ip: '10.0.0.2/24', ratio: 1.2345678 })
    await app.store({})
    for (const [query, ids] of Object.entries({
      'filter[ip]=10.0.0.1': [1],
      'filter[ip][in][]=10.0.0.1&filter[ip][in][]=10.0.0.2/24': [1, 2],
      'filter[ip][ne]=10.0.0.1': [2],
      'filter[ip][gt]=10.0.0.1': [2],
      'q=/': [2],
      'filter[ratio]=1.1': [1],
      [`filter[ratio]=${ratio}`]: [2],
      'filter[ratio]=1.2345678': [2],
      'filter[ratio][ne]=1.1': [2],
      'filter[ratio][lte]=1.1': [1],
      'filter[ratio][gt]=1.1': [2],
    })) {
      expect(await app.found(query), query).to.eql(ids)
    }
  })
})

describeOnDatabases(
  'an include',
  (database, name) => {
    it('follows a text key in another letter case, where both columns ignore case', async () => {
      const [loose, strict] =
        name === 'MySQL' ? ['varchar(9)', 'varchar(9) collate utf8mb4_bin'] : ['citext', 'text']
      const files = scriptApp({
        up: `${name === 'MySQL' ? '' : "await knex.raw('create extension citext')"}
          await knex.raw('create table tags (name ${loose} primary key)')
          await knex.raw('create table things (id int primary key, tag ${loose} references tags (name), exact ${strict})')
          await knex('tags').insert({ name: 'Tea' })
          await knex('things').insert(['TEA', 'Tea'].map((tag, at) => ({ id: at + 1, tag, exact: tag })))`,
        models: `{
          label: { table: tags, key: name, relations: { things: { hasMany: thing, key: tag } } },
          thing: { table: things, relations: { loose: { belongsTo: label, key: tag }, strict: { belongsTo: label, key: exact } } } }`,
        routes: `{ resource: /things, model: thing, only: [index, show], list: { include: [loose, strict] } },
          { resource: /tags, model: label, only: index, list: { include: things } }`,
      })
      const app = await start(database, files)
      const tea = { name: 'Tea' }
      const { data } = (await app.get('/things?include=loose,strict')).json
      expect(data.map(({ loose, strict }) => [loose, strict])).to.eql([
        [tea, null],
        [tea, tea],
      ])
      expect((await app.get('/things/1?include=loose')).json.loose).to.eql(tea)
      expect((await app.get('/tags?include=things')).json.data[0].things).to.have.length(2)
    })
  },
  ['PostgreSQL', 'MySQL'],
)

describeOnDatabases('a generated column', (database, name) => {
  const columns = { n: 'integer', twice: 'integer generated always as (n * 2) stored' }
  const problemWith = async (files) =>
    problemOf(files, { migrate: true, env: { DATABASE_URL: await database() } })
  const problem = 'BAD_COLUMN `twice` is generated by the database'

  it('is told at load as a field, and as the scope of a write', async () => {
    for (const keys of [
      'only: store, requests: { store: { body: { twice: integer } } }',
      'only: update, scope: { twice: params.key }, requests: { update: { body: { n: integer } } }',
    ]) {
      const routes = `{ resource: "/{key}/things", model: thing, ${keys} }`
      expect(await problemWith(thingsApp(columns, { routes }))).to.include(problem)
    }
  })

  if (name === 'PostgreSQL') {
    it('may be the scope of an update if it is an identity', async () => {
      const files = thingsApp(
        {},
        {
          up: `await knex.raw('create table things (id int generated always as identity, n int); insert into things (n) values (1), (1)')`,
          routes: `{ resource: "/{key}/things", model: thing, only: update, scope: { id: params.key }, requests: { update: { body: { n: integer } } } }`,
        },
      )
      const app = await start(database, files)
      expect((await app.put('/1/things/1', { json: { n: 2 } })).json).to.eql({ id: 1, n: 2 })
      expect((await app.put('/1/things/2', { json: { n: 2 } })).status).to.equal(404)
    })
  }
})

describeOnDatabases(
  'a value that the database refuses',
  (database) => {
    it('is a 422 that names its field', async () => {
      const columns = {
        code: 'varchar(3)',
        title: 'text',
        price: 'numeric(4, 2)',
        age: 'integer check (age > 0)',
        tags: 'varchar(2)[]',
        zip: 'zip',
        slug: 'text unique',
      }
      const before = "await knex.raw('create domain zip as varchar(3)')"
      const app = await start(database, thingsApp(columns, { before }))
      const good = { code: 'abc  ', title: 'longer than the others', price: 99.99, age: 1 }
      await app.store(good)
      for (const bad of [
        { code: 'abcd' },
        { price: 99.999 },
        { code: 'abcd', price: -100 },
        { age: 0 },
        { tags: ['a', 'abc'] },
        { zip: 'abcd' },
        { slug: randomBytes(2000).toString('hex') },
      ]) {
        const json = { ...good, ...bad }
        for (const { status, json: answer } of [
          await app.post('/things', { json }),
          await app.put('/things/1', { json }),
        ]) {
          expect([status, Object.keys(answer.errors)]).to.eql([422, Object.keys(bad)])
        }
      }
    })
  },
  ['PostgreSQL'],
)
