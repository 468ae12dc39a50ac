import { expect } from 'chai'
import { startApp } from '../support/app.js'
import { waybill } from '../support/cli.js'
import { describeOnDatabases, scriptApp } from '../support/databases.js'
import { writeFiles } from '../support/files.js'
import { plainProxyTo } from '../support/proxy.js'
import { until } from '../support/wait.js'

const UUID = '123e4567-e89b-12d3-a456-426614174000'
const models = '{ thing: { table: things } }'
const things = (columns, rows) =>
  `await knex.schema.createTable('things', (t) => { ${columns} }); await knex('things').insert(${rows});`

async function start(DATABASE_URL, parts) {
  const env = { DATABASE_URL }
  const app = await startApp(scriptApp({ models, ...parts }), { migrate: true, env })
  app.migrate = async (up) => {
    writeFiles(app.dir, { 'migrations/2_more.js': `export async function up(knex) { ${up} }` })
    expect((await waybill(['migrate', app.dir], { env })).output).to.equal('applied 2_more.js\n')
  }
  app.result = async () => {
    const { json } = await app.get('/run')
    expect(app.logs.map(({ err }) => err?.message)).to.eql([])
    return json
  }
  return app
}

describeOnDatabases('columns', (database, name) => {
  it('are compared with a moment in any spelling', async () => {
    const app = await start(await database(), {
      up: things(
        "t.increments(); t.datetime('at', { precision: 3, useTz: false }).index(); t.date('day'); t.boolean('done')",
        "['08:59:59.5', '09:00:00', '10:30:00'].map((time) => ({ at: '2024-01-31 ' + time, day: '2024-01-31', done: time > '1' }))",
      ),
      run: `({ models: { thing } }) => {
        const [nine, ten] = ['2024-01-31T11:00:00+02:00', '2024-01-31T10:00Z']
        const ids = (query) => query.orderBy('things.id').pluck('things.id')
        return Promise.all([
          thing.query().where('at', '>=', nine),
          thing.query().where({ at: nine }),
          thing.query().whereNot('things.at', '<', nine),
          thing.query().where('id', 1).orWhere((inner) => inner.andWhere('at', '>', ten)).clone(),
          thing.query().whereBetween('at', [nine, ten]),
          thing.query().whereNotIn('at', [nine, ten]),
          thing.query().whereIn('id', thing.query().where('at', '<', nine).select('id')),
          thing.query().join('things as other', 'other.id', 'things.id').where('other.at', '<=', nine),
          thing.query().where('day', new Date('2024-01-31T00:00Z')).where('done', 'true'),
          thing.query().whereColumn('at', 'at').where('at', '<>', nine),
        ].map(ids))
      }`,
    })
    expect(await app.result()).to.eql([[2, 3], [2], [2, 3], [1, 3], [2], [1, 3], [1], [1, 2], [3], [1, 3]])
  })

  it('of a joined table with no model are compared as they are', async () => {
    const app = await start(await database(), {
      up:
        things("t.increments(); t.boolean('state')", '[{ state: true }]') +
        "await knex.schema.createTable('notes', (t) => { t.increments(); t.string('state') }); await knex('notes').insert({ state: 'yes' })",
      run: `({ models: { thing } }) => Promise.all([
        thing.query().join('notes', 'notes.id', 'things.id').where('notes.state', 'yes').pluck('things.id'),
        thing.query().join({ n: 'notes' }, 'n.id', 'things.id').where((group) => group.where('n.state', 'yes').where('things.state', 'yes')).pluck('things.id'),
      ])`,
    })
    expect(await app.result()).to.eql([[1], [1]])
  })

  if (name !== 'SQLite') {
    it('are compared to the microsecond', async () => {
      const app = await start(await database(), {
        up: things(
          "t.increments(); t.datetime('at', { precision: 6 })",
          "['123400', '123456'].map((digits) => ({ at: '2024-01-31 09:00:00.' + digits }))",
        ),
        run: `({ models: { thing } }) => thing.query().where('at', '>', '2024-01-31T11:00:00.123400+02:00').pluck('id')`,
      })
      expect(await app.result()).to.eql([2])
    })
  }

  if (name === 'MySQL') {
    it("are not quoted in a stream's error", async () => {
      const run = `({ db }) => db('things').where('nope', 'private').stream().toArray().catch((error) => JSON.stringify({ ...error, message: error.message }))`
      const app = await start(await database(), { up: things('t.increments()', '[{ id: 1 }]'), run })
      expect((await app.get('/run')).text)
        .to.include('nope')
        .and.not.include('private')
    })
  }

  it('hold a UUID as sixteen bytes', async () => {
    const bytes = `Buffer.from('${UUID.replaceAll('-', '')}', 'hex')`
    const other = UUID.replace('1', 'f')
    const app = await start(await database(), {
      up: things(
        `t.specificType('id', '${name === 'PostgreSQL' ? 'bytea' : 'binary(16)'}').primary(); t.string('n')`,
        `{ id: ${bytes} }`,
      ),
      models: '{ thing: { table: things, casts: { id: uuid } } }',
      routes: `{ get: "/{thing}", handler: script.params }, { post: /, respond: {}, request: { body: { ids.*: "exists:things,id" } } }`,
      run: `async ({ models: { thing } }) => [
        await thing.create({ id: '${other}' }),
        await thing.update('${other}', { n: 'x' }),
        await thing.query().whereIn('id', ['${UUID}']).pluck('id'),
        await thing.delete('${other}'),
      ]`,
    })
    expect((await app.get(`/${UUID.toUpperCase()}`)).json).to.eql({ thing: { id: UUID, n: null } })
    expect(await app.result()).to.eql([{ id: other, n: null }, { id: other, n: 'x' }, [UUID], true])
    expect((await app.post('/', { json: { ids: [UUID, other] } })).json.errors).to.have.all.keys('ids.1')
  })

  it('are noticed when a migration adds them under a running server', async () => {
    const app = await start(await database(), {
      up: things('t.increments()', '{ id: 1 }'),
      models: '{ thing: { table: things }, queried: { table: things }, written: { table: things } }',
      routes: '{ get: "/{thing}", handler: script.params }',
      run: `async ({ models }) => [await models.queried.query().first(), await models.written.create({ id: 2, tags: ['a'] })]`,
    })
    await app.get('/1')
    await app.migrate(
      `await knex.schema.alterTable('things', (t) => { t.boolean('done').defaultTo(true); t.json('tags') })`,
    )
    const first = { id: 1, done: true, tags: null }
    expect((await app.get('/1')).json).to.eql({ thing: first })
    expect(await app.result()).to.eql([first, { id: 2, done: true, tags: ['a'] }])
  })

  it('are noticed when a migration changes their type', async () => {
    const app = await start(await database(), {
      up: things("t.increments(); t.integer('code')", '{ code: 7 }'),
      routes: '{ get: "/{thing}", handler: script.params, params: { thing: { by: code } } }',
    })
    expect([(await app.get('/7')).status, (await app.get('/x7')).status]).to.eql([200, 400])
    await app.migrate(
      `await knex.schema.alterTable('things', (t) => t.string('code').alter()); await knex('things').update({ code: 'x7' })`,
    )
    await until(async () => (await app.get('/x7')).json.thing?.code === 'x7')
  })

  it('stay hidden in any letter case, and when they are renamed', async () => {
    const spellings = name === 'PostgreSQL' ? "['apiKey']" : "['apikey', 'APIKEY', 'things.ApiKey']"
    const app = await start(await database(), {
      up:
        things("t.increments(); t.string('apiKey')", "{ apiKey: 'secret' }") +
        "await knex.schema.createTable('links', (t) => t.increments()); await knex('links').insert({ id: 1 })",
      models: '{ thing: { table: things, hidden: apiKey }, link: { table: links } }',
      routes: '{ get: "/{thing}", handler: script.params }',
      run: `async ({ models, query }) => {
        const joined = () => models.link.query().join('things', 'things.id', 'links.id')
        if (query.all) return joined().first('things.*')
        return Promise.all(${spellings}.flatMap((column) => [models.thing.query().first(column), joined().first(column)]))
      }`,
    })
    expect(new Set((await app.result()).map(JSON.stringify))).to.eql(new Set(['{}']))
    await app.migrate(`await knex.schema.alterTable('things', (t) => t.renameColumn('apiKey', 'token'))`)
    expect([(await app.get('/run?all=1')).json, (await app.get('/1')).json]).to.eql([
      { id: 1 },
      { thing: { id: 1 } },
    ])
  })
})

describeOnDatabases(
  'columns',
  (database) => {
    it('are still bound after they become an enum', async () => {
      const app = await start(await database(), {
        up: things("t.increments(); t.string('mood')", "{ mood: 'calm' }"),
        routes: `{ get: "/{thing}", handler: script.params, params: { thing: { by: mood } } },
        { post: /, respond: {}, request: { body: { mood: "exists:things" } } }`,
      })
      const statuses = async () => [
        (await app.get('/calm')).status,
        (await app.get('/wild')).status,
        (await app.post('/', { json: { mood: 'calm' } })).status,
      ]
      expect(await statuses()).to.eql([200, 404, 204])
      await app.migrate(
        `await knex.raw("create type mood as enum ('calm'); alter table things alter mood type mood using mood::mood")`,
      )
      expect(await statuses()).to.eql([200, 404, 204])
    })

    it('that are arrays give lists, whose items are read like columns', async () => {
      const app = await start(await database(), {
        up: `await knex.raw(\`create extension citext; create type mood as enum ('calm', 'a,b'); create domain flag as boolean;
        create table things (id serial, moods mood[], names citext[], flags flag[], big int8[], days date[], prices numeric(6, 2)[], times timestamp[], docs jsonb[])\`)`,
        run: `async ({ models: { thing } }) => {
        const { id } = await thing.create({
          moods: ['calm', 'a,b'], names: [['A', null], ['NULL', '"']], flags: [true, false], big: [1, 9007199254740993n], days: ['2024-01-31'],
          prices: [4.5], times: ['2024-01-31T11:00:00+02:00'], docs: [{ a: 1 }, [2], 'text'],
        })
        return thing.find(id)
      }`,
      })
      expect((await app.get('/run')).text).to.equal(
        '{"id":1,"moods":["calm","a,b"],"names":[["A",null],["NULL","\\""]],"flags":[true,false],"big":[1,9007199254740993],"days":["2024-01-31"],' +
          '"prices":["4.50"],"times":["2024-01-31T09:00:00.000Z"],"docs":[{"a":1},[2],"text"]}',
      )
    })
  },
  ['PostgreSQL'],
)

describeOnDatabases(
  'a key with a default',
  (database) => {
    it('is made without `returning` where the server does not call itself MariaDB', async () => {
      const asMysql = (bytes) =>
        Buffer.from(bytes.toString('latin1').replaceAll('MariaDB', 'MySQL-8'), 'latin1')
      const proxy = await plainProxyTo(await database(), asMysql)
      const app = await start(proxy.url, {
        up: `await knex.raw('create table things (id char(36) primary key default (uuid()), n int)')
        await knex.raw("create table others (id char(36) primary key default 'x')")`,
        models: '{ thing: { table: things }, other: { table: others } }',
        run: `async ({ models }) => [
        await models.thing.create({ n: 1 }),
        await models.other.create({}).catch((error) => error.message),
        await models.other.query(),
      ]`,
      })
      const [made, refusal, others] = await app.result()
      expect([made.n, made.id.length, others]).to.eql([1, 36, []])
      expect(refusal).to.include('MySQL cannot tell which `id`')
      expect(proxy.sent).to.not.match(/returning/i)
    })
  },
  ['MySQL'],
)

describeOnDatabases(
  'moments that other code wrote',
  (database) => {
    it('are compared as moments, through the index', async () => {
      const app = await start(await database(), {
        up: things(
          "t.increments(); t.datetime('at').index()",
          "['2024-01-31T08:00:00.000Z', '2024-01-30T23:30:00-10:00', '2024-01-31 09:00:00'].map((at) => ({ at }))",
        ),
        run: `async ({ models, db }) => {
        const query = models.thing.query().where('at', '>=', '2024-01-31T09:00:00Z').select('id')
        const [{ detail }] = await db.raw('explain query plan ' + query.toSQL().sql, query.toSQL().bindings)
        return [await query.orderBy('id'), detail]
      }`,
      })
      const [rows, plan] = await app.result()
      expect(rows).to.eql([{ id: 2 }, { id: 3 }])
      expect(plan).to.match(/^SEARCH .* INDEX/)
    })
  },
  ['SQLite'],
)

describeOnDatabases(
  'a hidden column that was renamed',
  (database) => {
    it('is not sent while the columns cannot be read again', async () => {
      const url = await database()
      let isCutAfterRow = false
      const wire = await plainProxyTo(url, (answer) => {
        if (isCutAfterRow && answer.includes('s3cret')) setImmediate(wire.refuse)
        return answer
      })
      const app = await start(wire.url, {
        up: things("t.increments(); t.string('apiKey')", "{ apiKey: 's3cret' }"),
        models: '{ thing: { table: things, hidden: apiKey } }',
        routes: '{ get: "/{thing}", handler: script.params }',
      })
      await app.migrate(`await knex.schema.alterTable('things', (t) => t.renameColumn('apiKey', 'token'))`)
      isCutAfterRow = true
      expect((await app.get('/1')).json).to.eql({ thing: { id: 1 } })
      expect(wire.mode).to.equal('refusing')
    })

    it('is not sent while transactions hold every connection, and other names are @long', async () => {
      const app = await start(await database(), {
        up: things("t.increments(); t.string('apiKey')", "{ apiKey: 's3cret' }"),
        models: '{ thing: { table: things, hidden: apiKey } }',
        run: `async ({ db, models }) => {
          await db.schema.alterTable('things', (t) => t.renameColumn('apiKey', 'token'))
          const all = await Promise.all(Array.from({ length: 10 }, () => db.transaction()))
          const query = () => models.thing.using(all[0]).query()
          await query().first('token')
          const row = await query().first('*', db.raw('id * 2 as twice'))
          await Promise.all(all.map((transaction) => transaction.commit()))
          return row
        }`,
      })
      expect(await app.result()).to.eql({ id: 1, twice: 2 })
    })
  },
  ['PostgreSQL', 'MySQL'],
)

describeOnDatabases(
  'a stream',
  (database) => {
    it('does not show a hidden column that was just renamed', async () => {
      const app = await start(await database(), {
        up: things("t.increments(); t.string('apiKey')", "[{ apiKey: 's3cret' }, { apiKey: 's3cret' }]"),
        models: '{ thing: { table: things, hidden: apiKey } }',
        run: `async ({ db, models }) => {
          await db.schema.alterTable('things', (t) => t.renameColumn('apiKey', 'token'))
          return models.thing.query().stream().toArray()
        }`,
      })
      expect(await app.result()).to.eql([{ id: 1 }, { id: 2 }])
    })
  },
  ['SQLite', 'MySQL'],
)
