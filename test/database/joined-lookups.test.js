import { connect } from 'node:net'
import { join } from 'node:path'
import { text } from 'node:stream/consumers'
import Sqlite from 'better-sqlite3'
import { expect } from 'chai'
import knex from 'knex'
import { startApp } from '../support/app.js'
import { describeOnDatabases, scratchDatabase, scriptApp } from '../support/databases.js'
import { afterTest } from '../support/hooks.js'
import { describeWithPrograms, describeWithVariable } from '../support/needs.js'
import { plainProxyTo } from '../support/proxy.js'
import { exchangeRaw, startPgBouncer } from '../support/servers.js'
import { until } from '../support/wait.js'

const FILES = scriptApp({
  up: `await knex.raw(\`
    create type mood as enum ('calm', 'glad');
    create table notes (id serial primary key, mood mood, data json, secret text, deleted_at timestamptz);
    insert into notes (mood, data, secret) select 'calm', '{"seen":0}', 's' from generate_series(1, 40);
    update notes set deleted_at = now() where id = 4;
    create view moods as select distinct mood from notes;
    create function checked(id int) returns int language plpgsql as 'begin assert id <> 3; return id; end';
    create view checks as select id, checked(id) from notes;
    create view slow as select id, pg_sleep(0.11)::text as slept from notes;
  \`)`,
  models: `{
    note: { table: notes, hidden: secret, softDeletes: true },
    mood: { table: moods, key: mood }, check: { table: checks }, slow: { table: slow } }`,
  run: `async ({ models, request: { body } }) => {
    const find = (key) => models[body.model].find(key).catch((error) => error.code ?? error.message)
    const rows = await Promise.all(body.keys.map(find))
    for (const row of rows) if (row?.data) row.data.seen += 1
    return rows.map((row) => row ?? null)
  }`,
})
const note = (id) => ({ id, mood: 'calm', data: { seen: 1 }, deleted_at: null })

async function start(databaseUrl) {
  const wire = await plainProxyTo(databaseUrl)
  const app = await startApp(FILES, { migrate: true, env: { DATABASE_URL: wire.url } })
  const find = async (model, keys) => (await app.post('/run', { json: { model, keys } })).json
  /** On a busy machine any query may seem slow, and its lookups then go alone for once. */
  const findJoined = (model, keys) =>
    until(async () => {
      const before = wire.sent.length
      const rows = await find(model, keys)
      return wire.sent.includes('union all', before) && rows
    })
  return { wire, find, findJoined }
}

describeWithVariable('TEST_POSTGRES_URL', 'lookups at one moment on PostgreSQL', (server) => {
  it('each get a row of their own, with nothing hidden or deleted', async () => {
    const { findJoined } = await start(await scratchDatabase(server))
    const keys = [2, 2, 99, 4, 1, ...Array.from({ length: 30 }, (_, at) => 40 - at)]
    expect(await findJoined('note', keys)).to.eql(keys.map((id) => (id === 99 || id === 4 ? null : note(id))))
  })

  it('do not fail for the value of another', async () => {
    const { findJoined } = await start(await scratchDatabase(server))
    expect(await findJoined('mood', ['angry', 'calm', 'glad'])).to.eql([null, { mood: 'calm' }, null])
    expect(await findJoined('check', [3, 1])).to.eql(['P0004', { id: 1, checked: 1 }])
  })

  it('go alone while they are slow', async () => {
    const { find, wire } = await start(await scratchDatabase(server))
    for (let round = 0; round < 2; round++) {
      expect((await find('slow', [1, 2, 3])).map(({ id }) => id)).to.eql([1, 2, 3])
    }
    expect(wire.sent).to.not.include('union all')
  })

  it('all fail while the database is away, and then recover', async () => {
    const { find, findJoined, wire } = await start(await scratchDatabase(server))
    await findJoined('note', [1, 2])
    wire.refuse()
    expect((await find('note', [1, 2])).map((it) => typeof it)).to.eql(['string', 'string'])
    wire.mode = 'open'
    expect(await findJoined('note', [1, 2, 3])).to.eql([1, 2, 3].map(note))
  })

  it('follow a migration', async () => {
    const url = await scratchDatabase(server)
    const { find, findJoined } = await start(url)
    await findJoined('note', [1, 2])
    const db = knex({ client: 'pg', connection: url })
    await db.raw('alter table notes add column rank int default 7').finally(() => db.destroy())
    expect(await find('note', [1, 2])).to.eql([1, 2].map((id) => ({ ...note(id), rank: 7 })))
  })

  describeWithPrograms(['pgbouncer'], 'behind PgBouncer', () => {
    it('are joined too', async () => {
      const { findJoined } = await start(await startPgBouncer(await scratchDatabase(server), { poolSize: 2 }))
      expect(await findJoined('note', [3, 99, 1])).to.eql([note(3), null, note(1)])
    })
  })
})

describeOnDatabases('lookups at one moment', (database) => {
  const startWith = async (run) => {
    const up = `for (const name of ['notes', 'doomed']) {
      await knex.schema.createTable(name, (t) => { t.increments(); t.integer('count') })
      await knex(name).insert([{ count: 0 }, { count: 0 }])
    }`
    const files = scriptApp({ up, run, models: '{ note: { table: notes }, doomed: { table: doomed } }' })
    return startApp(files, { migrate: true, env: { DATABASE_URL: await database() } })
  }

  it('see every write that ended before them', async () => {
    const app = await startWith(`async ({ models: { note } }) => {
      const seen = []
      for (let count = 1; count <= 20; count++) {
        const earlier = note.find(2)
        await note.update(1, { count })
        seen.push((await Promise.all([note.find(1), note.find(2), earlier]))[0].count)
      }
      return seen
    }`)
    expect((await app.get('/run')).json).to.eql(Array.from({ length: 20 }, (_, at) => at + 1))
  })

  it('fail one by one', async () => {
    const app = await startWith(`async ({ models: { note, doomed }, db }) => {
      await doomed.find(1)
      await db.schema.dropTable('doomed')
      const outcomes = await Promise.allSettled([note.find(1), doomed.find(1), note.find(2)])
      return outcomes.map(({ status, value }) => value?.id ?? status)
    }`)
    expect((await app.get('/run')).json).to.eql([1, 'rejected', 2])
  })
})

describeOnDatabases('the bound rows of requests that come together', (database, name) => {
  const start = async (run) => {
    const files = scriptApp({
      up: `await knex.schema.createTable('notes', (t) => { t.increments(); t.integer('count') })
        await knex('notes').insert({ count: 0 })`,
      models: '{ note: { table: notes } }',
      routes: `{ get: "/{note}", handler: script.run, request: { query: { word: "regex:^(a+)+$" } } }`,
      run,
    })
    return startApp(files, { migrate: true, env: { DATABASE_URL: await database() } })
  }
  const askTogether = (app, paths) => {
    const lines = paths.map((path) => `GET ${path} HTTP/1.1\r\nHost: a\r\n`)
    return exchangeRaw(app.url, `${lines.join('\r\n')}Connection: close\r\n\r\n`)
  }
  const countsIn = (answers) => answers.match(/(?<="count":)\d+/g).map(Number)

  it('leave each its own time for patterns', async () => {
    const app = await start('({ params }) => params.note')
    await app.get('/1')
    const paths = ['a', 'a', `${'a'.repeat(60)}!`, 'a', 'a'].map((word) => `/1?word=${word}`)
    expect((await askTogether(app, paths)).match(/(?<=HTTP\/1.1 )\d+/g)).to.eql([
      '200',
      '200',
      '422',
      '200',
      '200',
    ])
  })

  if (name !== 'SQLite') return

  it('show what the request before has written', async () => {
    const app = await start(
      '({ params: { note }, models }) => models.note.update(note, { count: note.count + 1 })',
    )
    await app.get('/1')
    expect(countsIn(await askTogether(app, Array(6).fill('/1')))).to.eql([2, 3, 4, 5, 6, 7])
  })

  it('do not keep `find` from what its handler has written by other means', async () => {
    const app = await start('({ models }) => { globalThis.countUp(); return models.note.find(1) }')
    const other = new Sqlite(join(app.dir, 'data/test.sqlite'))
    globalThis.countUp = () => other.exec('update notes set count = count + 1')
    afterTest(() => other.close() && delete globalThis.countUp)
    expect(countsIn(await askTogether(app, Array(4).fill('/1')))).to.eql([1, 2, 3, 4])
  })

  it('are read anew by the next requests', async () => {
    const app = await start('({ params }) => params.note')
    const other = new Sqlite(join(app.dir, 'data/test.sqlite'))
    afterTest(() => other.close())
    for (const count of [1, 2]) {
      other.exec(`update notes set count = ${count}`)
      expect(countsIn(await askTogether(app, Array(4).fill('/1')))).to.eql(Array(4).fill(count))
    }
  })

  it('reach clients that have closed their sending side', async () => {
    const { url } = await start('({ params }) => params.note')
    const sockets = Array.from({ length: 6 }, () => connect(new URL(url).port, '127.0.0.1'))
    const answers = sockets.map((socket) => text(socket.end('GET /1 HTTP/1.1\r\nHost: a\r\n\r\n')))
    expect(countsIn((await Promise.all(answers)).join())).to.eql(Array(6).fill(0))
  })
})
