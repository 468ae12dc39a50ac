import { expect } from 'chai'
import { startApp } from '../support/app.js'
import { serve, waybill } from '../support/cli.js'
import { describeOnDatabases } from '../support/databases.js'
import { makeFolder, saveByRename, writeFiles } from '../support/files.js'
import { keepAsking } from '../support/load.js'
import { until } from '../support/wait.js'

const manifest = (model, hidden) => `
  models: { ${model}: { table: users, hidden: [${hidden}] }, post: { table: posts } }
  routes:
    - { resource: /users, model: ${model}, only: [index, show] }
    - { get: /joined, handler: a.joined }
`
const FILES = {
  'routes.yaml': manifest('user', ''),
  'handlers/a.ts': `export const joined = ({ models }) => models.post.query().crossJoin('users')`,
  'migrations/1.ts': `
    export async function up(knex) {
      await knex.schema.createTable('users', (t) => { t.increments(); t.string('name') }).createTable('posts', (t) => t.increments())
      await knex('users').insert({ name: 'Ann' })
      await knex('posts').insert({ id: 1 })
    }
  `,
}
const PATHS = ['/users', '/users/1', '/joined']
const ADDING = {
  'migrations/2.ts': `export const up = (knex) => knex.schema.alterTable('users', (t) => { t.string('token').defaultTo('SECRET'); t.string('city').defaultTo('Oslo') })`,
}

async function addColumns(dir, env) {
  writeFiles(dir, ADDING)
  expect((await waybill(['migrate', dir], { env })).output).to.equal('applied 2.ts\n')
}

const textsOf = (app) => Promise.all(PATHS.map(async (path) => (await app.get(path)).text))

describeOnDatabases('a new column that a waiting edit hides', (database) => {
  for (const model of ['user', 'person']) {
    it(`is not sent, ${model === 'user' ? 'under the same' : 'under another'} name of the model`, async () => {
      const env = { DATABASE_URL: await database() }
      const app = await startApp(FILES, { migrate: true, env })
      expect(
        (await app.edit({ 'routes.yaml': manifest(model, model === 'user' ? 'name, token' : 'name, Token') }))
          .status,
      ).to.equal('rejected')
      expect((await app.edit({ 'routes.yaml': 'models: [' })).status).to.equal('rejected')
      await addColumns(app.dir, env)
      // What the live release showed before stays, since the edit is not live.
      for (const text of await textsOf(app))
        expect(text).to.include('Ann').and.include('Oslo').and.not.include('SECRET')

      expect((await app.edit({ 'routes.yaml': manifest(model, '') + '  # shown' })).status).to.equal(
        'reloaded',
      )
      for (const text of await textsOf(app)) expect(text).to.include('SECRET')
    })
  }
})

describe('a new column that a waiting edit hides', () => {
  it('is sent by no worker under traffic, nor after a rollback @long', async () => {
    const dir = makeFolder(FILES)
    const server = await serve(dir, [
      '--migrate',
      '--workers',
      '2',
      '--admin-port',
      '0',
      '--admin-token',
      'admin-token',
    ])
    const load = keepAsking(server.url, PATHS)
    saveByRename(dir, 'routes.yaml', manifest('user', 'token'))
    await until(() => server.events('rejected').length > 0)
    await addColumns(dir)
    await until(() => server.events('reloaded').length > 0)
    expect(
      (await server.admin.post('/rollback', { headers: { authorization: 'Bearer admin-token' } })).status,
    ).to.equal(200)
    const answers = [...(await load.stop()).map(({ text }) => text), ...(await textsOf(server))]
    expect(answers.at(-1)).to.include('Oslo')
    expect(answers.filter((text) => text.includes('SECRET'))).to.eql([])
  })
})
