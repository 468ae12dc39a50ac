import { expect } from 'chai'
import { startApp } from '../support/app.js'
import { describeOnDatabases, scriptApp } from '../support/databases.js'
import { plainProxyTo } from '../support/proxy.js'

const up = `
  await knex.schema.createTable('teams', (t) => t.increments())
  await knex.schema.createTable('users', (t) => {
    t.increments()
    t.string('email', 20).notNullable()
    t.integer('team_id').unsigned().references('teams.id')
    t.integer('age')
    t.enum('role', ['a', 'b'])
    t.unique(['email', 'team_id'])
  })
  await knex('teams').insert({ id: 1 })
  await knex('users').insert({ email: 'taken', team_id: 1 })
`
const parts = { up, models: '{ user: { table: users }, team: { table: teams } }' }
const WRITE = `({ models, request: { body }, method }) =>
  method === 'DELETE' ? models.team.delete(1) : method === 'PUT' ? models.user.update(1, body) : models.user.create(body)`

describeOnDatabases('a write that the database refuses', (database, name) => {
  const start = async (more, files) =>
    startApp(
      { ...scriptApp({ ...parts, run: WRITE, ...more }), ...files },
      { migrate: true, env: { DATABASE_URL: await database() } },
    )

  it('is a 409 for the second of two that passed `unique` together', async () => {
    const app = await start({
      routes: '{ post: /users, handler: script.run, request: { body: { email: "unique:users" } } }',
      run: `(() => {
        const arrived = []
        return async ({ models, valid }) => {
          await new Promise((go) => arrived.push(go) === 2 && arrived.forEach((each) => each()))
          return models.user.create({ ...valid.body, team_id: 1 })
        }
      })()`,
    })
    const answers = await Promise.all([1, 2].map(() => app.post('/users', { json: { email: 'new' } })))
    expect(answers.map(({ status }) => status)).to.have.members([200, 409])
    expect(answers.map(({ text }) => text)).to.include(
      '{"error":"A record with these values already exists"}',
    )
    expect(app.logs.map(({ level, event }) => [level, event])).to.eql([['warn', 'write-refused']])
  })

  it("reaches `onError` as the driver's error, with its constraint", async () => {
    const app = await start(
      {},
      {
        'handlers/bootstrap.ts': `
        import { json } from 'waybill'
        export default (app) => app.onError(({ code, constraint }) => json({ code, constraint, named: constraint.includes('email') }))
      `,
      },
    )
    const answers = [
      await app.post('/run', { json: { email: 'taken', team_id: 1 } }),
      await app.put('/run', { json: { team_id: 9 } }),
      await app.delete('/run'),
    ]
    expect(answers.map(({ status, json }) => [status, json.constraint])).to.eql([
      [409, { kind: 'unique', columns: ['email', 'team_id'] }],
      [409, { kind: 'foreign', columns: ['team_id'] }],
      [409, { kind: 'foreign', columns: ['id'] }],
    ])
    expect(answers[0].json).to.include({
      code: { SQLite: 'SQLITE_CONSTRAINT_UNIQUE', PostgreSQL: '23505', MySQL: 'ER_DUP_ENTRY' }[name],
      named: name === 'PostgreSQL',
    })
  })

  it('is a 422 for a value that its column cannot hold, and a 500 for one that the code left out', async () => {
    const app = await start()
    const everywhere = ['SQLite', 'PostgreSQL', 'MySQL']
    for (const [values, refusedBy] of [
      [{ age: 3_000_000_000 }, ['PostgreSQL', 'MySQL']],
      [{ email: 'a\0b' }, ['PostgreSQL']],
      [{ email: 'x'.repeat(21) }, ['PostgreSQL', 'MySQL']],
      [{ age: 'old' }, ['PostgreSQL', 'MySQL']],
      [{ email: null }, everywhere],
      [{ role: 'c' }, everywhere],
    ]) {
      const [field] = Object.keys(values)
      for (const { status, json } of [
        await app.post('/run', { json: { email: 'new', ...values } }),
        await app.put('/run', { json: values }),
      ]) {
        if (!refusedBy.includes(name)) continue
        const errors = { [field]: [`The ${field} field has a value that cannot be stored.`] }
        expect([status, json], field).to.eql([422, { message: 'The given data was invalid.', errors }])
      }
    }
    expect((await app.post('/run', { json: { age: 1 } })).status).to.equal(500)
  })
})

describeOnDatabases(
  '`unique` and `exists` on a long list',
  (database, name) => {
    it('ask a few times, and compare as the database does', async () => {
      const proxy = await plainProxyTo(await database())
      const type = name === 'MySQL' ? 'varchar(20)' : 'citext'
      const files = scriptApp({
        up: `${name === 'MySQL' ? '' : "await knex.raw('create extension citext')"}
        await knex.raw('create table tags (id int primary key, name ${type} unique)')
        await knex.batchInsert('tags', Array.from({ length: 10000 }, (_, id) => ({ id, name: 'tag' + id })))`,
        routes: `{ post: "/{id}", respond: {}, request: { body: { ids.*: "exists:tags,id", known.*: "exists:tags,name", fresh.*: "unique:tags,name,id" } } }`,
      })
      const app = await startApp(files, { migrate: true, env: { DATABASE_URL: proxy.url } })
      const list = (make) => Array.from({ length: 10_000 }, (_, at) => make(at))
      for (const [json, failing, mostQueries] of [
        [{ ids: list((at) => at + 1) }, ['ids.9999'], 2],
        [
          { fresh: [...list((at) => `new${at}`).slice(3), 'tag5', 'tag6', 'TAG6'] },
          ['fresh.9998', 'fresh.9999'],
          12,
        ],
        [{ known: list((at) => `TAG${at + 1}`) }, ['known.9999'], 11],
      ]) {
        proxy.sent = ''
        expect((await app.post('/5', { json })).json.errors).to.have.all.keys(failing)
        // PostgreSQL is sent a prepared statement's text once, and a Sync message for each run.
        // MySQL 8, unlike MariaDB, is sent an empty list of attributes before the text.
        const sent = proxy.sent.replaceAll('\x03\0\x01select', '\x03select')
        const queries = sent.split(name === 'MySQL' ? '\x03select' : 'S\0\0\0\x04').length - 1
        expect(queries).to.be.within(1, mostQueries + 1)
      }
    })
  },
  ['PostgreSQL', 'MySQL'],
)

describeOnDatabases('`exists` on a list', (database) => {
  it('gives each item the answer that it would get alone', async () => {
    const files = scriptApp({
      up: `await knex.schema.createTable('tags', (t) => { t.increments(); t.enum('kind', ['a', 'b', 'c'], { useNative: true, enumName: 'kind' }); t.decimal('price', 6, 2) })
        await knex('tags').insert([{ kind: 'a', price: 1.5 }, { kind: 'b', price: 2 }])`,
      routes: `{ post: /, respond: {}, request: { body: { kinds.*: "exists:tags,kind", prices.*: "exists:tags,price", ids.*: "exists:tags,id" } } }`,
    })
    const app = await startApp(files, { migrate: true, env: { DATABASE_URL: await database() } })
    const json = {
      kinds: ['a', 'no label', 'c', 'b', '😀'],
      prices: ['1.50', 1.5, '1.501', 2],
      ids: [1, '01', 3, 'x'],
    }
    expect((await app.post('/', { json })).json.errors).to.have.all.keys(
      'kinds.1',
      'kinds.2',
      'kinds.4',
      'prices.2',
      'ids.2',
      'ids.3',
    )
  })
})
