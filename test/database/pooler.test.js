import { expect } from 'chai'
import pg from 'pg'
import { startApp } from '../support/app.js'
import { waybill } from '../support/cli.js'
import { scratchDatabase, scriptApp } from '../support/databases.js'
import { makeFolder } from '../support/files.js'
import { afterTest } from '../support/hooks.js'
import { describeWithPrograms, describeWithVariable } from '../support/needs.js'
import { proxyTo } from '../support/proxy.js'
import { startPgBouncer } from '../support/servers.js'
import { until } from '../support/wait.js'
import { startShop } from './shop.js'

const MIGRATION_LOCK = 0x77617962

/** Keeps every migration from starting, until the function that it gives is called. */
async function holdMigrations(url) {
  const client = new pg.Client(url)
  await client.connect()
  afterTest(() => client.end())
  await client.query(`select pg_advisory_lock(${MIGRATION_LOCK})`)
  return () => client.query('select pg_advisory_unlock_all()')
}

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
        const direct = await scratchDatabase(server)
        const pooled = await startPgBouncer(direct, { poolSize })
        const proxies = await Promise.all([1, 2, 3].map(() => proxyTo(pooled)))
        const [own, ...envs] = proxies.map(({ url }) => ({ DATABASE_URL: url }))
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
              await new Promise((resolve) => setTimeout(resolve, 250))
              await knex.raw('create index ${transaction ? '' : 'concurrently'} if not exists i on runs (secret)')
            }
          `,
        })
        // One that came late would have only its time to connect in which to get a session of a full pool.
        const letGo = await holdMigrations(direct)
        const allAsk = () => proxies.every(({ sent }) => sent.includes(`lock(${MIGRATION_LOCK})`))
        const others = envs.map((env) => waybill(['migrate', dir], { env }))
        const [app] = await Promise.all([
          startApp(undefined, { dir, env: own, migrate: true }),
          until(allAsk).finally(letGo),
        ])
        for (const { code, output } of await Promise.all(others)) expect(code, output).to.equal(0)
        expect((await app.get('/run')).json).to.eql([{ id: 1 }])
      })
    }
  })
})
