import { resolve } from 'node:path'
import { withDatabase } from './database.js'
import { comparePair, LOAD_CORE } from './paired.js'
import { median, printHead, printRow, rounded, spread } from './report.js'
import { madeRoutes, sampleUrls, tenRoutesOf } from './routes.js'
import { startServer } from './servers.js'
import { measureSettings } from './settings.js'
import { fifty, USER, WORKS } from './works.js'

const OTHER_PEERS = { koa: 'Koa', node: 'node:http' }

const printColumns = () =>
  printHead('Work', 'Against', 'Ratio', 'Requests per CPU second, ours / theirs', 'p99 ms, ours / theirs')

async function compare(title, peer, sides, options) {
  const { ours, theirs, ratios } = await comparePair(sides, options)
  const middles = (key, digits) =>
    [ours, theirs].map((results) => rounded(median(results.map((it) => it[key])), digits)).join(' / ')
  printRow(title, peer, spread(ratios, 2), middles('rate'), middles('p99', 1))
}

export async function measureThroughput(chosen, options) {
  for (const [work, { title, database }] of Object.entries(WORKS)) {
    if (!chosen.includes(work)) continue
    if (database === 'postgres' && !options.postgres) {
      console.log(`\n${title}: not run; give \`--postgres URL\``)
      continue
    }
    await withDatabase(database, options.postgres, (databaseUrl) => measureWork(work, databaseUrl, options))
  }
  if (chosen.includes('size')) await measureSizes(options)
  if (chosen.includes('noise')) await measureNoise(options)
  if (chosen.includes('proxy')) await measureProxies(options)
}

async function measureWork(work, databaseUrl, options) {
  const { routes, peers, baseline } = options
  const { title, traffics, isFastifyOnly } = WORKS[work]
  const traffic = traffics(routes).at(-1)
  const side = (name, checkout) => ({ name, setting: { work, routes, databaseUrl, checkout }, traffic })
  if (baseline) {
    printColumns()
    return compare(title, 'the baseline', [side('waybill'), side('waybill', resolve(baseline))], options)
  }

  if (peers.includes('fastify')) await measureSettings(title, { work, traffics, databaseUrl }, options)
  const others = isFastifyOnly ? [] : peers.filter((name) => name in OTHER_PEERS)
  if (others.length > 0) printColumns()
  for (const peer of others) await compare(title, OTHER_PEERS[peer], [side('waybill'), side(peer)], options)
}

const farUrls = fifty((at) => `/far/items/${at}?view=full`)
const PROXIED = {
  'Proxy, small GET': { urls: farUrls },
  'Proxy, small POST': { urls: farUrls, body: USER },
  'Proxy, GET of 100 KB': { urls: ['/far/large'] },
}
const PROXY_PEERS = { fastify: '@fastify/http-proxy', nginx: 'nginx', caddy: 'Caddy' }
/** V8 compiles undici's WebAssembly parser anew once it is hot, which takes seconds of the one core. */
const PROXY_WARM_UP = 12

/** The upstream is an nginx, which shares the core of the load. */
async function measureProxies(options) {
  const upstream = await startServer('upstream', {}, LOAD_CORE)
  const setting = { work: 'proxy', routes: tenRoutesOf(options.routes), upstream: upstream.url }
  printColumns()
  for (const [title, traffic] of Object.entries(PROXIED)) {
    for (const peer of options.peers.filter((name) => name in PROXY_PEERS)) {
      const sides = ['waybill', peer].map((name) => ({ name, setting, traffic }))
      await compare(title, PROXY_PEERS[peer], sides, { ...options, warmUp: PROXY_WARM_UP })
    }
  }
  await upstream.stop()
}

const getting = (name, routes, traffic) => ({ name, setting: { work: 'get', routes }, traffic })

async function measureSizes(options) {
  const large = madeRoutes(10_000)
  // The end of the table, which is where a router that scans does worst.
  const small = large.slice(-10)
  const [near, spreadOut] = [small, large].map((routes) => ({ urls: sampleUrls(routes) }))
  const againstTen = (title, traffic) =>
    compare(
      title,
      'Waybill at 10',
      [getting('waybill', large, traffic), getting('waybill', small, near)],
      options,
    )
  printColumns()
  await againstTen('10,000 routes, the same URLs', near)
  await againstTen('10,000 routes, URLs of 50 routes against 4', spreadOut)
}

async function measureNoise(options) {
  const fastify = getting('fastify', options.routes, { urls: sampleUrls(options.routes) })
  printColumns()
  await compare('The method itself: Fastify', 'Fastify', [fastify, fastify], options)
}
