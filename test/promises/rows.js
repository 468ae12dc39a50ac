// Run by `.ci/released.sh`, which builds the release.
import { cpSync } from 'node:fs'
import { join } from 'node:path'
import { expect } from 'chai'
import { serve, waybill } from '../support/cli.js'
import { describeOnDatabases } from '../support/databases.js'
import { makeFolder, writeFiles } from '../support/files.js'
import { describeWithVariable } from '../support/needs.js'

const UUID = '123e4567-e89b-12d3-a456-426614174000'
const SIGN_UP = { name: 'Zoë', email: 'zoe@example.com', password: 'long enough' }
const headers = { authorization: `Basic ${btoa(`${SIGN_UP.email}:${SIGN_UP.password}`)}` }

/** Added to the release's blog, for a value of each type. */
const SAMPLES = {
  'migrations/30000000000000_samples.ts': `
    export const up = (knex) => knex.schema.createTable('samples', (table) => {
      table.uuid('id').primary()
      table.bigInteger('big')
      table.boolean('flag')
      table.decimal('price', 10, 2)
      table.date('day')
      table.datetime('moment', { precision: 3 })
      table.json('data')
      table.string('secret')
    })
  `,
  'manifests/samples.yaml': `
    models: { sample: { table: samples, hidden: secret, casts: { id: uuid, price: "decimal:2" } } }
    routes:
      - { post: /samples, handler: samples.store }
      - { get: "/samples/{sample}", handler: samples.show }
  `,
  'handlers/samples.ts': `
    const moment = new Date('2024-01-31T23:30:00.120Z')
    export const store = ({ models }) => models.sample.create({
      id: '${UUID}', big: 9007199254740993n, flag: true, price: 4.5, day: '2024-01-31', moment, data: [{ a: 'é' }], secret: 's',
    })
    export const show = async ({ params, models }) => [params.sample, await models.sample.query().where({ moment })]
  `,
}

describeWithVariable('TEST_RELEASE_DIR', 'what a release stored', (release) => {
  describeOnDatabases('its app and database', (database) => {
    it('read the same today, take new rows, and can be migrated further', async () => {
      const [dir, env] = [makeFolder(SAMPLES), { DATABASE_URL: await database() }]
      for (const folder of ['manifests', 'handlers', 'migrations'])
        cpSync(join(release, folder), join(dir, folder), { recursive: true })
      const readAll = async (server) => {
        const answers = await Promise.all(
          ['/posts', '/posts/mine', `/samples/${UUID}`].map((path) => server.get(path)),
        )
        expect(answers.map(({ status }) => status)).to.eql([200, 200, 200])
        return answers.map(({ text }) => text)
      }
      const post = async (server, slug) =>
        (await server.post('/posts', { headers, json: { title: 'T', slug, body: 'B' } })).status

      const old = await serve(dir, ['--migrate'], { env, bin: join(release, 'dist/server/cli/main.js') })
      await old.post('/users', { json: SIGN_UP })
      await old.post('/samples')
      expect(await post(old, 'mine')).to.equal(201)
      const stored = await readAll(old)
      old.child.kill('SIGTERM')
      await old.exit

      const today = await serve(dir, ['--migrate'], { env })
      expect([await readAll(today), today.events('migrated')]).to.eql([stored, []])
      writeFiles(dir, {
        'migrations/30000000000001_later.ts': `
          export async function up(knex) {
            await knex.schema.alterTable('users', (table) => table.string('later'))
            await knex.schema.alterTable('users', (table) => table.dropColumn('later'))
          }
        `,
      })
      expect((await waybill(['migrate', dir], { env })).output).to.equal('applied 30000000000001_later.ts\n')
      expect([await readAll(today), await post(today, 'newer')]).to.eql([stored, 201])
    })
  })
})
