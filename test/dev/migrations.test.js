import { readdirSync, readFileSync } from 'node:fs'
import { join } from 'node:path'
import { expect } from 'chai'
import { waybill } from '../support/cli.js'
import { describeOnDatabases } from '../support/databases.js'
import { makeFolder, saveByRename, writeFiles } from '../support/files.js'
import { until } from '../support/wait.js'
import { dev } from './dev.js'

const APP = {
  'manifests/routes.yaml': 'routes: [{ get: /columns, handler: db.columns }]',
  'handlers/db.ts': `export const columns = async ({ db }) => Object.keys(await db('notes').columnInfo()).sort()`,
  'waybill.d.ts': '',
}
const notesWith = (columns) => `
  export const up = (knex) => knex.schema.createTable('notes', (table) => {
    table.increments('id')
    ${columns.map((name) => `table.string('${name}')`).join('; ')}
  })
  export const down = (knex) => knex.schema.dropTable('notes')
`

async function working(files, env) {
  const dir = makeFolder({ ...APP, ...files })
  const server = await dev(dir, [], env)
  /** Saves a migration, and gives the next log line of that event. */
  const save = (name, text, event) => {
    const before = server.events(event).length
    saveByRename(dir, `migrations/${name}`, text)
    return until(() => server.events(event)[before])
  }
  return { dir, server, save, columns: async () => (await server.get('/columns')).json }
}

describeOnDatabases('a migration under waybill dev', (database, name) => {
  it('runs once it is filled in, and is left alone when it is edited after that @soak', async () => {
    const env = name === 'SQLite' ? {} : { DATABASE_URL: await database() }
    const { dir, server, save, columns } = await working({}, env)
    await waybill(['make:migration', 'create_notes', dir])
    const [file] = readdirSync(join(dir, 'migrations'))
    await until(() => server.events('migration-waiting')[0])
    expect(await columns()).to.eql([])

    await save(file, notesWith(['title']), 'migrated')
    expect(await columns()).to.eql(['id', 'title'])

    const { msg } = await save(file, notesWith(['body']), 'migration-edited')
    expect(msg).to.include('waybill migrate:rollback')
    expect(await columns()).to.eql(['id', 'title'])

    await waybill(['migrate:rollback', dir], { env })
    await waybill(['migrate', dir], { env })
    expect(await columns()).to.eql(['body', 'id'])
  })
})

describe('migrations under waybill dev', () => {
  it('are not advised a rollback that would undo another one', async () => {
    const { save } = await working({ 'migrations/1.js': notesWith(['title']) })
    await save('2.js', notesWith([]).replaceAll('notes', 'tags'), 'migrated')
    const { msg } = await save('1.js', notesWith(['body']), 'migration-edited')
    expect(msg).to.include('write a new migration').and.not.include('migrate:rollback')
  })

  it('are tried again after a failure, and bring the waiting route and the types with them @soak', async () => {
    const { dir, server, save } = await working()
    const types = () => readFileSync(join(dir, 'waybill.d.ts'), 'utf8')
    writeFiles(dir, {
      'manifests/notes.yaml':
        'models: { note: { table: notes } }\nroutes: [{ resource: /notes, model: note, only: index }]',
    })
    await until(() => server.events('rejected')[0])
    const codeOf = async (text) => (await save('1_notes.ts', text, 'migration-failed')).diagnostics[0].code
    expect(await codeOf(notesWith(['title']).slice(0, 80))).to.equal('CODE_SYNTAX')
    expect(await codeOf(notesWith(['id']))).to.equal('MIGRATION_FAILED')

    await save('1_notes.ts', notesWith(['title']), 'migrated')
    await until(async () => (await server.get('/notes')).status === 200)
    const more =
      "export const up = (knex) => knex.schema.alterTable('notes', (table) => table.integer('stars'))"
    await save('2_stars.ts', more, 'migrated')
    await until(() => types().includes('stars: number | null'))
  })

  it('run at the start', async () => {
    const { save, columns } = await working({ 'migrations/1_notes.ts': notesWith(['title']) })
    await save('1_notes.ts', notesWith(['body']), 'migration-edited')
    expect(await columns()).to.eql(['id', 'title'])
  })
})
