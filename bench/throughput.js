import { join } from 'node:path'
import knex from 'knex'
import { comparePair } from './paired.js'
import { median, printHead, printRow, rounded, spread, verdict } from './report.js'
import { madeRoutes, sampleUrls } from './routes.js'
import { scratch } from './servers.js'

const ROWS = 1000
const PEER_NAMES = { fastify: 'Fastify', koa: 'Koa', node: 'node:http' }
const rowUrls = Array.from({ length: 50 }, (_, at) => `/bench/users/${at * 19 + 1}`)

/** `targets` are the least ratios to each peer. */
export const WORKS = {
  get: { title: 'GET with parameters', targets: { fastify: 0.9, koa: 5 } },
  middleware: { title: 'GET behind three middleware', targets: { fastify: 0.9 } },
  post: {
    title: 'POST with three rules',
    targets: { fastify: 1 },
    traffic: {
      urls: ['/bench/users'],
      body: '{"name":"Example","email":"someone@example.com","age":36}',
      refused: '{"name":"Example","email":"no","age":36}',
    },
  },
  sqlite: { title: 'Bound row, SQLite', targets: { fastify: 1.5 }, traffic: { urls: rowUrls } },
  postgres: { title: 'Bound row, PostgreSQL', targets: { fastify: 1.2 }, traffic: { urls: rowUrls } },
}

async function fillTable(db) {
  await db.schema.createTable('bench_users', (table) => {
    table.increments('id')
    table.string('name')
    table.string('email')
  })
  const rows = Array.from({ length: ROWS }, (_, at) => ({
    name: `User ${at}`,
    email: `user${at}@example.com`,
  }))
  await db.batchInsert('bench_users', rows, 100)
}

/** Runs the measurement with the URL of a database that is made for it, and removed after it. */
async function withDatabase(work, postgres, measure) {
  if (work === 'sqlite') {
    const filename = join(scratch, 'bench.sqlite')
    const db = knex({ client: 'better-sqlite3', connection: { filename }, useNullAsDefault: true })
    await db.raw('pragma journal_mode = WAL')
    await fillTable(db).finally(() => db.destroy())
    return measure(`sqlite:${filename}`)
  }
  if (work !== 'postgres') return measure(undefined)
  const [admin, name] = [knex({ client: 'pg', connection: postgres }), `waybill_bench_${process.pid}`]
  await admin.raw(`create database ${name}`)
  try {
    const url = Object.assign(new URL(postgres), { pathname: name }).href
    const db = knex({ client: 'pg', connection: url })
    await fillTable(db).finally(() => db.destroy())
    await measure(url)
  } finally {
    await admin.raw(`drop database ${name} with (force)`).finally(() => admin.destroy())
  }
}

function printComparison(title, peer, { ours, theirs, ratios }, target) {
  const middle = (results, key, digits) => rounded(median(results.map((result) => result[key])), digits)
  const goal = target ? verdict(`${target}×`, median(ratios) >= target) : ''
  printRow(
    title,
    peer,
    spread(ratios, 2),
    goal,
    `${middle(ours, 'rate')} / ${middle(theirs, 'rate')}`,
    `${middle(ours, 'p99', 1)} / ${middle(theirs, 'p99', 1)}`,
  )
}

export async function measureThroughput(chosen, options) {
  const { routes, peers, postgres } = options
  printHead(
    'Work',
    'Against',
    'Ratio',
    'Target',
    'Requests per CPU second, ours / theirs',
    'p99 ms, ours / theirs',
  )
  for (const [work, { title, targets, traffic = { urls: sampleUrls(routes) } }] of Object.entries(WORKS)) {
    if (!chosen.includes(work)) continue
    if (work === 'postgres' && !postgres) {
      printRow(title, 'not run: give `--postgres URL`', '', '', '', '')
      continue
    }
    await withDatabase(work, postgres, async (databaseUrl) => {
      for (const peer of peers) {
        const sides = ['waybill', peer].map((name) => ({
          name,
          setting: { work, routes, databaseUrl },
          traffic,
        }))
        printComparison(title, PEER_NAMES[peer], await comparePair(sides, options), targets[peer])
      }
    })
  }
  await measureTables(chosen, options)
}

/** The GET again, on other tables and with other pairs. */
async function measureTables(chosen, options) {
  const side = (name, routes, traffic) => ({ name, setting: { work: 'get', routes }, traffic })
  const compare = async (title, peer, sides, target) =>
    printComparison(title, peer, await comparePair(sides, options), target)
  const large = madeRoutes(10_000)
  // The end of the table, which is where a router that scans does worst.
  const small = large.slice(-10)
  const [few, many, usual] = [small, large, options.routes].map((routes) => ({ urls: sampleUrls(routes) }))
  if (chosen.includes('size')) {
    const atTen = side('waybill', small, few)
    await compare('10,000 routes, the same URLs', 'Waybill at 10', [side('waybill', large, few), atTen], 0.9)
    await compare('10,000 routes, 50 URLs against 4', 'Waybill at 10', [side('waybill', large, many), atTen])
    await compare('10 routes', 'Fastify', [atTen, side('fastify', small, few)])
  }
  if (chosen.includes('noise')) {
    const fastify = side('fastify', options.routes, usual)
    await compare('The method itself: Fastify', 'Fastify', [fastify, fastify])
  }
}
