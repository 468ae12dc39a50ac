import { mkdtempSync } from 'node:fs'
import { join } from 'node:path'
import knex from 'knex'
import { scratch } from './servers.js'

const ROWS = 1000
const rows = (make) => Array.from({ length: ROWS }, (_, at) => make(at))

async function fillTables(db) {
  await db.schema.createTable('bench_users', (table) => {
    table.increments('id')
    table.string('name')
    table.string('email')
  })
  await db.schema.createTable('bench_posts', (table) => {
    table.increments('id')
    table.integer('user_id')
    table.string('title')
    table.string('status').index()
    table.datetime('created_at')
    table.datetime('updated_at')
  })
  const users = rows((at) => ({ name: `User ${at}`, email: `user${at}@example.com` }))
  await db.batchInsert('bench_users', users, 100)
  const posts = rows((at) => {
    const moment = new Date(Date.UTC(2024, 0, 1, at)).toISOString()
    return {
      user_id: ((at * 7) % ROWS) + 1,
      title: `Post ${at}`,
      status: `s${at % 10}`,
      created_at: moment,
      updated_at: moment,
    }
  })
  await db.batchInsert('bench_posts', posts, 100)
}

/** Runs the measurement with the URL of a database that is made for it, and removed after it. */
export async function withDatabase(kind, postgres, measure) {
  if (kind === 'sqlite') {
    const filename = join(mkdtempSync(join(scratch, 'database')), 'bench.sqlite')
    const db = knex({ client: 'better-sqlite3', connection: { filename }, useNullAsDefault: true })
    await db.raw('pragma journal_mode = WAL')
    await fillTables(db).finally(() => db.destroy())
    return measure(`sqlite:${filename}`)
  }
  if (kind !== 'postgres') return measure(undefined)
  const [admin, name] = [knex({ client: 'pg', connection: postgres }), `waybill_bench_${process.pid}`]
  await admin.raw(`create database ${name}`)
  try {
    // Waybill would use TLS where the server has it, and the peers would not.
    const address = Object.assign(new URL(postgres), { pathname: name })
    if (!address.searchParams.has('sslmode')) address.searchParams.set('sslmode', 'disable')
    const url = address.href
    const db = knex({ client: 'pg', connection: url })
    await fillTables(db).finally(() => db.destroy())
    await measure(url)
  } finally {
    await admin.raw(`drop database ${name} with (force)`).finally(() => admin.destroy())
  }
}
