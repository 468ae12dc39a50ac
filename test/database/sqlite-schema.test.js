import { join } from 'node:path'
import Sqlite from 'better-sqlite3'
import { expect } from 'chai'
import fc from 'fast-check'
import { createWaybill } from 'waybill'
import { startApp } from '../support/app.js'
import { waybill } from '../support/cli.js'
import { scriptApp } from '../support/databases.js'
import { makeFolder, writeFiles } from '../support/files.js'

const TABLES = ['teams', 'users', 'posts']
const START = `
  await knex.schema.createTable('teams', (t) => { t.increments(); t.string('name'); t.string('spare') })
  await knex.schema.createTable('users', (t) => {
    t.increments(); t.string('name'); t.string('spare')
    t.integer('team_id').references('teams.id').onDelete('cascade').onUpdate('cascade')
    t.integer('boss_id').references('users.id').onDelete('cascade')
  })
  await knex.schema.createTable('posts', (t) => {
    t.increments(); t.string('name'); t.string('spare')
    t.integer('user_id').references('users.id').onDelete('cascade')
    t.integer('team_id').references('teams.id').onDelete('set null')
  })
  await knex('teams').insert([{ name: 'a' }, { name: 'b' }])
  await knex('users').insert([[1, null], [2, null], [1, 2], [1, 3]].map(([team_id, boss_id]) => ({ name: 'u', team_id, boss_id })))
  await knex('posts').insert([[1, 2], [4, 1]].map(([user_id, team_id]) => ({ name: 'p', user_id, team_id })))
`
const ROWS = {
  teams: [[1], [2]],
  users: [
    [1, 1, null],
    [2, 2, null],
    [3, 1, 2],
    [4, 1, 3],
  ],
  posts: [
    [1, 1, 2],
    [2, 4, 1],
  ],
}

const env = { DATABASE_URL: '' }
const migration = (up, down = '', more = '') =>
  `export async function up(knex) { ${up} }\nexport async function down(knex) { ${down} }\n${more}`
const alter = (table, change) => `await knex.schema.alterTable('${table}', (t) => { ${change} });`

function inDatabase(dir, use) {
  const database = new Sqlite(join(dir, 'data/app.sqlite'))
  try {
    return use(database)
  } finally {
    database.close()
  }
}

const rowsIn = (dir) =>
  inDatabase(dir, (database) => {
    const select = (sql) => database.prepare(sql).raw().all()
    return {
      teams: select('select id from teams'),
      users: select('select id, team_id, boss_id from users'),
      posts: select('select id, user_id, team_id from posts'),
    }
  })

async function migrate(dir) {
  const app = await createWaybill({ dir, env, migrate: true, watch: false, logLevel: 'silent' })
  await app.close()
}

async function started() {
  const dir = makeFolder({ 'routes.yaml': 'routes: []', 'migrations/10.js': migration(START) })
  await migrate(dir)
  return dir
}

async function migrated(...parts) {
  const dir = await started()
  writeFiles(dir, { 'migrations/11.js': migration(...parts) })
  return { dir, failure: await migrate(dir).catch((error) => error.message) }
}

describe('a schema change on SQLite', () => {
  it('keeps the children of a table that loses a column, up and down', async () => {
    const { dir, failure } = await migrated(
      alter('teams', "t.dropColumn('spare')"),
      alter('users', "t.dropColumn('spare')"),
    )
    expect([failure, rowsIn(dir)]).to.eql([undefined, ROWS])
    expect((await waybill(['migrate:rollback', dir])).output).to.equal('rolled back 11.js\n')
    expect(rowsIn(dir)).to.eql(ROWS)
  })

  it('loses no row and no foreign key, whatever the changes and their order @soak', async () => {
    // Each gives an `up` and a `down`. `c` is a column name that no other change uses.
    const changes = [
      (table, c) => [alter(table, `t.string('${c}')`), alter(table, `t.dropColumn('${c}')`)],
      (table, c) => [alter(table, `t.string('${c}')`) + alter(table, `t.dropColumn('${c}')`), ''],
      (table) => [alter(table, "t.text('name').alter()"), alter(table, "t.string('name').alter()")],
      (table) => [alter(table, "t.dropNullable('name')"), alter(table, "t.setNullable('name')")],
      (table, c) => [
        alter(table, `t.integer('${c}')`) + alter(table, `t.foreign('${c}').references('teams.id')`),
        alter(table, `t.dropForeign('${c}')`) + alter(table, `t.dropColumn('${c}')`),
      ],
      (table, c) => [alter(table, `t.index('name', '${c}')`), alter(table, `t.dropIndex('name', '${c}')`)],
      (table, c) => [
        alter(table, `t.renameColumn('spare', '${c}')`) + alter(table, `t.renameColumn('${c}', 'spare')`),
        '',
      ],
      (table, c) => {
        const rename = (from, to) => `await knex.schema.renameTable('${from}', '${to}');`
        return [rename(table, c) + alter(c, "t.text('name').alter()") + rename(c, table), '']
      },
    ]
    const step = fc.record({
      change: fc.integer({ min: 0, max: changes.length - 1 }),
      table: fc.constantFrom(...TABLES),
      inTransaction: fc.boolean(),
      endsBatch: fc.boolean(),
    })
    const property = fc.asyncProperty(fc.array(step, { minLength: 2, maxLength: 6 }), async (steps) => {
      const dir = await started()
      for (const [at, { change, table, inTransaction, endsBatch }] of steps.entries()) {
        const config = `export const config = { transaction: ${inTransaction} }`
        writeFiles(dir, { [`migrations/2${at}.js`]: migration(...changes[change](table, `c${at}`), config) })
        if (endsBatch || at === steps.length - 1) await migrate(dir)
        expect(rowsIn(dir)).to.eql(ROWS)
      }
      expect((await waybill(['migrate:rollback', dir])).output).to.include('rolled back')
      expect(rowsIn(dir)).to.eql(ROWS)
      await migrate(dir)
      inDatabase(dir, (database) => database.exec('pragma foreign_keys = on; delete from teams where id = 2'))
      expect(rowsIn(dir)).to.eql({ teams: [[1]], users: [[1, 1, null]], posts: [[1, 1, null]] })
    })
    await fc.assert(property, { seed: 10, numRuns: 20, endOnFailure: true })
  })

  it('still cascades the rows that a migration deletes or renumbers', async () => {
    const { dir, failure } = await migrated(`
      await knex('teams').where({ id: 2 }).delete()
      ${alter('teams', "t.dropColumn('spare')")}
      await knex('teams').update({ id: 7 })
    `)
    expect([failure, rowsIn(dir)]).to.eql([
      undefined,
      { teams: [[7]], users: [[1, 7, null]], posts: [[1, 1, null]] },
    ])
  })

  for (const [what, up, words, config] of [
    [
      'inserts an orphan',
      "await knex('posts').insert({ user_id: 99 })",
      'rows of `posts` would refer to rows that `users` lacks',
    ],
    ['drops a table that rows refer to', "await knex.schema.dropTable('teams')", '`teams` lacks'],
    ['drops a column that rows refer to', alter('teams', "t.dropColumn('id')"), 'foreign key mismatch'],
    [
      'drops such a table outside a transaction',
      "await knex.schema.dropTable('teams')",
      'drop that table first',
      'export const config = { transaction: false }',
    ],
    [
      'does so with comments around the name',
      "await knex.raw('drop table /* a */ main.[teams] -- old')",
      'drop that table first',
      'export const config = { transaction: false }',
    ],
  ]) {
    it(`is undone if it ${what}`, async () => {
      const { dir, failure } = await migrated(up, '', config)
      expect(failure).to.include('migrations/11.js').and.include(words)
      expect(rowsIn(dir)).to.eql(ROWS)
      expect((await waybill(['migrate:status', dir])).output).to.include('pending  11.js')
    })
  }

  it('is not held up by an orphan that was there before', async () => {
    const dir = await started()
    inDatabase(dir, (database) =>
      database.exec('pragma foreign_keys = off; insert into posts (user_id) values (99)'),
    )
    writeFiles(dir, { 'migrations/11.js': migration(alter('teams', "t.dropColumn('spare')")) })
    await migrate(dir)
    expect(rowsIn(dir).posts).to.eql([...ROWS.posts, [3, 99, null]])
  })

  it('is not let through because it clears away old orphans', async () => {
    const dir = await started()
    inDatabase(dir, (database) =>
      database.exec('pragma foreign_keys = off; insert into posts (user_id) values (97), (98), (99)'),
    )
    const up = `await knex('posts').where('user_id', '>', 90).delete(); await knex('users').insert({ team_id: 9 })`
    writeFiles(dir, { 'migrations/11.js': migration(up) })
    expect(await migrate(dir).catch((error) => error.message)).to.include('rows of `users` would refer')
  })

  it('may catch the error of a foreign key, or replace a parent row', async () => {
    const { dir, failure } = await migrated(`
      await knex('posts').insert({ user_id: 99 }).catch(() => {})
      await knex.raw('create unique index one_name on teams (name)')
      await knex.raw("insert or replace into teams (id, name) values (3, 'b')")
    `)
    expect([failure, rowsIn(dir)]).to.eql([
      undefined,
      { teams: [[1], [3]], users: [[1, 1, null]], posts: [[1, 1, null]] },
    ])
  })

  it('does not make a read-only transaction wait for a writer', async () => {
    const run = `({ db }) => db.transaction((reading) => reading('teams').pluck('id'), { readOnly: true })`
    const app = await startApp(scriptApp({ up: START, run }), { migrate: true })
    const writer = new Sqlite(join(app.dir, 'data/app.sqlite')).exec('begin immediate')
    const { json } = await app.get('/run')
    writer.close()
    expect(json).to.eql([1, 2])
  })

  it('gives no key out twice', async () => {
    const { dir } = await migrated(`
      await knex('posts').delete()
      ${alter('posts', "t.dropColumn('spare')")}
      await knex('posts').insert({ name: 'new' })
    `)
    expect(rowsIn(dir).posts).to.eql([[3, null, null]])
  })

  it("is refused inside a handler's transaction, and works outside one", async () => {
    const run = `async ({ db, query }) => {
      const change = async (knex) => { ${alter('teams', "t.dropColumn('spare')")} }
      await (query.inside ? db.transaction(change) : change(db))
    }`
    const app = await startApp(scriptApp({ up: START, run }), { migrate: true })
    expect([(await app.get('/run?inside=1')).status, rowsIn(app.dir)]).to.eql([500, ROWS])
    expect(app.logs.at(-1).err.message).to.include('alter it in a migration, or outside a transaction')
    expect([(await app.get('/run')).status, rowsIn(app.dir)]).to.eql([204, ROWS])
  })
})
