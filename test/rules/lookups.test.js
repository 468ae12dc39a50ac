import { expect } from 'chai'
import { problemOf, startApp } from '../support/app.js'
import { waybill } from '../support/cli.js'
import { describeOnDatabases } from '../support/databases.js'
import { makeFolder } from '../support/files.js'

const files = {
  'migrations/1_tables.ts': `
    export async function up(knex) {
      await knex.schema.createTable('teams', (table) => {
        table.increments('id')
        table.string('slug')
      })
      await knex.schema.createTable('projects', (table) => {
        table.increments('id')
        table.integer('team_id')
        table.string('name')
        table.string('owner')
        table.datetime('deleted_at')
      })
      await knex('teams').insert([{ slug: 'red' }, { slug: 'blue' }])
      await knex('projects').insert([
        { team_id: 1, name: 'Été', owner: 'ann', deleted_at: null },
        { team_id: 1, name: 'Old', owner: 'ann', deleted_at: '2024-01-01 00:00:00' },
        { team_id: 2, name: 'Sea', owner: 'bob', deleted_at: null },
      ])
    }`,
  'handlers/app.ts': 'export const ok = () => ({})',
  'handlers/middleware/owner.ts': `export default (ctx, next) => {
    ctx.state.owner = ctx.get('X-Owner') || undefined
    return next()
  }`,
  'routes.yaml': `
    models:
      team: { table: teams }
      project: { table: projects, softDeletes: true }
    rules:
      free:
        - unique: { table: projects, column: name, where: { team_id: params.team }, ignore: project, ignoreCase: true }
    requests:
      Save:
        body:
          name: free
          names.*: free
          ids.*: [integer, { exists: { table: projects, column: id, where: { team_id: params.team } } }]
          known.*: [{ exists: { table: "\${TABLE:-projects}", column: name, ignoreCase: true } }]
          mine: [{ exists: { table: projects, column: id, where: { owner: state.owner } } }]
          fresh: [{ unique: { table: projects, column: name, where: { owner: state.owner } } }]
    routes:
      - { post: "/teams/{team}", params: { team: { by: slug } }, middleware: owner, request: Save, handler: app.ok }
      - { post: "/teams/{team}/{project}", request: Save, handler: app.ok }
      - { post: "/plain/{team}", params: { team: string }, request: Save, handler: app.ok }
  `,
}

describeOnDatabases('`unique` and `exists` as a mapping', (databaseUrl) => {
  it('look among the rows that their references name', async () => {
    const app = await startApp(files, { migrate: true, env: { DATABASE_URL: await databaseUrl() } })
    const failing = async (path, json, headers) => {
      const answer = await app.post(path, { json, headers })
      expect(answer.status, answer.text).to.be.oneOf([200, 422])
      return answer.status === 200 ? [] : Object.keys(answer.json.errors)
    }
    const names = ['éTÉ', 'Ete', 'sea', 'OLD', 'new']
    expect(await failing('/teams/red', { name: 'ÉTÉ' })).to.eql(['name'])
    expect(await failing('/teams/blue', { name: 'ÉTÉ' })).to.eql([])
    expect(await failing('/teams/1/1', { name: 'ÉTÉ', names })).to.eql(['names.3'])
    expect(await failing('/teams/red', { names })).to.eql(['names.0', 'names.3'])
    expect(await failing('/plain/2', { names })).to.eql(['names.2'])
    expect(await failing('/teams/red', { ids: [1, 2, 3, 4] })).to.eql(['ids.2', 'ids.3'])
    expect(await failing('/teams/red', { known: names })).to.eql(['known.1', 'known.4'])

    const own = { mine: 1, fresh: 'Sea' }
    expect(await failing('/teams/red', own, { 'X-Owner': 'ann' })).to.eql([])
    expect(await failing('/teams/red', own, { 'X-Owner': 'ANN' })).to.eql(['mine'])
    // A reference with no value, or with one that its column cannot hold, helps neither rule.
    expect(await failing('/teams/red', own)).to.eql(['mine', 'fresh'])
    expect(await failing('/plain/x', { name: 'sea', ids: [1, 3] })).to.eql(['name', 'ids.0', 'ids.1'])

    const many = Array.from({ length: 12_000 }, (_, at) => `name ${at}`)
    expect(await failing('/teams/red', { names: [...many, 'OLD'] })).to.eql(['names.12000'])
  })
})

describe('a rule that is a mapping', () => {
  const withRule = (rule) => ({
    'migrations/1_tables.ts': files['migrations/1_tables.ts'],
    'handlers/app.ts': files['handlers/app.ts'],
    'routes.yaml': `models: { team: { table: teams } }\nroutes:\n- post: /{team}\n  handler: app.ok\n  request:\n    body:\n      name:\n      - ${rule}`,
  })

  for (const [rule, problem] of [
    ['unique: { table: projects, where: { tema_id: params.team } }', '8:45 MISSING_COLUMN'],
    ['unique: { table: projects, where: { team_id: params.tema } }', '8:54 UNKNOWN_PARAM'],
    ['unique: { table: projects, where: { team_id: params.team.no } }', '8:54 MISSING_COLUMN'],
    ['unique: { table: projects, where: { team_id: [5] } }', '8:54 BAD_VALUE'],
    ['unique: { table: projects, where: { team_id: team } }', '8:54 BAD_VALUE'],
    ['unique: { table: projects, ignore: project }', '8:44 UNKNOWN_PARAM'],
    ['unique: { table: nope }', '8:26 MISSING_TABLE'],
    ['unique: { column: name }', '8:17 MISSING_KEY'],
    ['exists: { table: projects, ignore: team }', '8:36 UNKNOWN_KEY'],
    ['min: 8', '8:9 BAD_VALUE'],
  ]) {
    it(`is refused at its place: ${rule}`, async () => {
      const options = { migrate: true, env: { DATABASE_URL: 'sqlite:data/test.sqlite' } }
      expect(await problemOf(withRule(rule), options)).to.include(`routes.yaml:${problem}`)
    })
  }

  it('is shown whole by `match`', async () => {
    const dir = makeFolder(withRule('exists: { table: projects, where: { team_id: params.team } }'))
    expect((await waybill(['match', 'POST', '/1'], { cwd: dir })).output).to.include(
      'name: exists:{"table":"projects","where":{"team_id":"params.team"}}',
    )
  })
})
