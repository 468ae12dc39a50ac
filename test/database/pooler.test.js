import { expect } from 'chai'
import { startApp } from '../support/app.js'
import { waybill } from '../support/cli.js'
import { scratchDatabase, scriptApp } from '../support/databases.js'
import { makeFolder } from '../support/files.js'
import { describeWithPrograms, describeWithVariable } from '../support/needs.js'
import { startPgBouncer } from '../support/servers.js'
import { startShop } from './shop.js'

describeWithVariable('TEST_POSTGRES_URL', 'PostgreSQL', (server) => {
  describeWithPrograms(['pgbouncer'], 'behind PgBouncer in transaction mode', () => {
    it('binds rows and checks rules, while a direct connection stays prepared', async () => {
      const direct = await scratchDatabase(server)
      const options = {
        routes: 'routes: [{ post: /users, handler: shop.all, request: { body: { email: "unique:users" } } }]',
        run: `async ({ models, db }) => {
          await models.user.find(1)
          const { rows } = await db.raw("select current_setting('timezone') as zone, count(*)::int as prepared from pg_prepared_statements")
          return rows[0]
        }`,
      }
      const app = await startShop(await startPgBouncer(direct, { poolSize: 3 }), options)
      const ask = (_, at) => (at % 2 ? app.get('/users/1') : app.post('/users', { json: { email: 'new' } }))
      const answers = await Promise.all(Array.from({ length: 120 }, ask))
      expect(answers.filter(({ status }) => status !== 200)).to.have.length(0)
      expect((await app.get('/run')).json).to.eql({ zone: 'UTC', prepared: 0 })
      expect((await (await startShop(direct, options)).get('/run')).json).to.eql({ zone: 'UTC', prepared: 1 })
    })

    for (const [poolSize, transaction] of [
      [1, true],
      [2, false],
      [5, true],
      [5, false],
    ]) {
      it(`runs a migration once, from three at a time (pool of ${poolSize}, transaction: ${transaction})`, async () => {
        const env = { DATABASE_URL: await startPgBouncer(await scratchDatabase(server), { poolSize }) }
        const dir = makeFolder({
          ...scriptApp({
            up: `await knex.schema.createTable('runs', (t) => { t.increments(); t.string('secret') })`,
            models: '{ run: { table: runs, hidden: secret } }',
            run: '({ models }) => models.run.query()',
          }),
          'migrations/2_slow.js': `
            export const config = { transaction: ${transaction} }
            export async function up(knex) {
              await knex('runs').insert({ secret: 'x' })
              await new Promise((resolve) => setTimeout(resolve, 1000))
              await knex.raw('create index ${transaction ? '' : 'concurrently'} if not exists i on runs (secret)')
            }
          `,
        })
        const others = [1, 2].map(() => waybill(['migrate', dir], { env }))
        const app = await startApp(undefined, { dir, env, migrate: true })
        for (const { code, output } of await Promise.all(others)) expect(code, output).to.equal(0)
        expect((await app.get('/run')).json).to.eql([{ id: 1 }])
      })
    }
  })
})
