import { expect } from 'chai'
import { serve, waybill } from '../support/cli.js'
import { describeOnDatabases } from '../support/databases.js'
import { makeFolder, writeFiles } from '../support/files.js'
import { until } from '../support/wait.js'

const files = {
  'routes.yaml': 'models: { note: { table: notes } }\nroutes: [{ get: /, handler: notes.index }]',
  'handlers/notes.ts': 'export const index = ({ models }) => models.note.query()',
  'migrations/1_notes.ts': `
    export const up = (knex: any) => knex.schema.createTable('notes', (table: any) => table.increments('id'))
    export const down = (knex: any) => knex.schema.dropTable('notes')
  `,
  'migrations/2_rows.cjs': `
    exports.up = (knex) => knex('notes').insert({ id: 1 })
    exports.down = (knex) => knex('notes').delete()
  `,
}

describeOnDatabases('migrations', (database) => {
  it('are applied, listed and rolled back @soak', async () => {
    const [dir, env] = [makeFolder(files), { DATABASE_URL: await database() }]
    const run = (...args) => waybill([...args, dir], { env })
    const statuses = async () =>
      JSON.parse((await run('migrate:status', '--json')).stdout).map(({ status }) => status)

    expect((await run('check')).code).to.equal(0)
    expect(await run('check', '--database'))
      .to.include({ code: 1 })
      .and.property('stdout')
      .to.include('MISSING_TABLE')
    expect(await statuses()).to.eql(['pending', 'pending'])
    expect((await run('migrate')).output).to.equal('applied 1_notes.ts\napplied 2_rows.cjs\n')
    expect((await run('check', '--database')).code).to.equal(0)
    expect(await statuses()).to.eql(['applied', 'applied'])
    expect((await run('migrate:rollback')).output).to.equal(
      'rolled back 2_rows.cjs\nrolled back 1_notes.ts\n',
    )

    writeFiles(dir, { 'migrations/3_bad.ts': 'export function up() {\n  throw new Error("no way")\n}' })
    const failed = await run('migrate')
    expect([failed.code, failed.output]).to.eql([
      1,
      'migrations/3_bad.ts:2:9: error MIGRATION_FAILED: no way\n',
    ])
  })

  it('run by their numbers, and are undone in the order in which they ran', async () => {
    const [dir, env] = [makeFolder('routes: []'), { DATABASE_URL: await database() }]
    const run = async (command, ...names) => {
      const migration = 'export const up = async () => {}\nexport const down = up'
      writeFiles(dir, Object.fromEntries(names.map((name) => [`migrations/${name}.js`, migration])))
      return (await waybill([command, dir], { env })).output.match(/\S+(?=\.js)/g)
    }
    const names = [
      '2_add',
      '10_fill',
      '202401011200_a',
      '20240102_b',
      '20240103_2_a',
      '20240103_10_a',
      '202402_a',
      '2025_01_01_c',
      '2025_2_1_a',
      'v9',
      'v10',
    ]
    expect(await run('migrate', ...names)).to.eql(names)
    expect(await run('migrate:status')).to.eql(names)
    expect(await run('migrate:rollback')).to.eql(names.toReversed())
    await run('migrate')
    expect(await run('migrate', '11_later', '3_late')).to.eql(['3_late', '11_later'])
  })

  it('let an edit go live that was rejected for their table @soak', async () => {
    const [dir, env] = [
      makeFolder({ ...files, 'routes.yaml': 'routes: []' }),
      { DATABASE_URL: await database() },
    ]
    const server = await serve(dir, ['--settle', '10ms'], { env })
    writeFiles(dir, files)
    await until(() => server.events('rejected').length > 0)
    await waybill(['migrate', dir], { env })
    await until(async () => (await server.get('/')).status === 200)
  })

  it('run once when replicas start together @soak', async () => {
    const [dir, env] = [makeFolder(files), { DATABASE_URL: await database() }]
    const replicas = await Promise.all([1, 2, 3].map(() => serve(dir, ['--migrate'], { env })))
    for (const replica of replicas) expect((await replica.get('/')).json).to.eql([{ id: 1 }])
  })
})
