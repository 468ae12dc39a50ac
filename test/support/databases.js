import { randomUUID } from 'node:crypto'
import knex from 'knex'
import { afterTest } from './hooks.js'
import { describeWithVariable } from './needs.js'

const SERVERS = { PostgreSQL: 'TEST_POSTGRES_URL', MySQL: 'TEST_MYSQL_URL' }

/** Plain knex, on PostgreSQL or MySQL. */
export function connectTo(url) {
  if (url.startsWith('postgres')) return knex({ client: 'pg', connection: url })
  return knex({ client: 'mysql2', connection: { uri: url, allowPublicKeyRetrieval: true } })
}

/** An empty database on a server, which lasts for one test. */
export async function scratchDatabase(serverUrl) {
  const isPostgres = serverUrl.startsWith('postgres')
  const admin = connectTo(serverUrl)
  const name = `waybill_test_${randomUUID().slice(0, 8)}`
  afterTest(async () => {
    await admin.raw(`drop database if exists ${name}${isPostgres ? ' with (force)' : ''}`)
    await admin.destroy()
  })
  await admin.raw(`create database ${name}`)
  return Object.assign(new URL(serverUrl), { pathname: `/${name}` }).href
}

/** One suite for each database. It gets a function that makes a `DATABASE_URL`, and the database's name. */
export function describeOnDatabases(title, suite, names = ['SQLite', ...Object.keys(SERVERS)]) {
  for (const name of names) {
    if (name === 'SQLite')
      describe(`${title} on SQLite`, () => suite(async () => 'sqlite:data/test.sqlite', name))
    else
      describeWithVariable(SERVERS[name], `${title} on ${name}`, (url) =>
        suite(() => scratchDatabase(url), name),
      )
  }
}

/** The files of an app whose `/run` answers with what a function of the context gives. */
export function scriptApp({ up = '', models = '{}', run = '() => {}', routes = '' }) {
  return {
    'migrations/1_start.ts': `export async function up(knex) { ${up} }`,
    'handlers/script.ts': `export const run = ${run}\nexport const params = (ctx) => ctx.params`,
    'routes.yaml': `models: ${models}\nroutes: [{ get: /run, handler: script.run }, { any: /run, handler: script.run }, ${routes}]`,
  }
}
