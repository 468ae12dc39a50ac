import { spawnSync } from 'node:child_process'
import { availableParallelism, cpus } from 'node:os'
import { Command, InvalidArgumentError, Option } from 'commander'
import { measureEdit, measurePolicies, measureStall, measureStart } from './loading.js'
import { madeRoutes, routesFromFile } from './routes.js'
import { measureThroughput } from './throughput.js'
import { WORKS } from './works.js'

const THROUGHPUT = [...Object.keys(WORKS), 'size', 'noise', 'proxy']
const LOADING = { edit: measureEdit, start: measureStart, stall: measureStall, policies: measurePolicies }
const PEERS = ['fastify', 'koa', 'node', 'nginx', 'caddy']

function count(text) {
  if (/^[1-9]\d{0,2}$/.test(text)) return Number(text)
  throw new InvalidArgumentError('Give a whole number from 1 to 999.')
}

const all = [...THROUGHPUT, ...Object.keys(LOADING)]
const command = new Command('npm run bench --')
  .argument('[routes-file]', 'lines such as `GET /repos/{owner}/{repo}`; by default 1,223 made-up routes')
  .addOption(new Option('--only <parts...>', 'what to measure').choices(all).default(all, 'all'))
  .addOption(new Option('--peers <names...>', 'whom to compare with').choices(PEERS).default(PEERS, 'all'))
  .option('--baseline <dir>', 'compare with another built checkout of Waybill instead of the peers')
  .option('--rounds <count>', 'rounds of each measurement', count, 3)
  .option('--seconds <count>', 'the length of a round of load', count, 4)
  .option('--warm-up <count>', 'the seconds of load before it', count, 4)
  .option('--connections <count>', 'the connections of the load, for each server', count, 32)
  .option('--postgres <url>', 'a server on which to make a scratch database', process.env.TEST_POSTGRES_URL)
  .parse()

const [file] = command.args
const options = { ...command.opts(), routes: file ? routesFromFile(file) : madeRoutes(1223) }
const loads = options.only.filter((part) => THROUGHPUT.includes(part))
if (
  loads.length > 0 &&
  (availableParallelism() < 2 || ['wrk', 'taskset'].some((tool) => spawnSync(tool, ['--version']).error))
) {
  command.error('Throughput needs Linux, two cores, `taskset` and `wrk`.')
}
const missing = ['nginx', ...options.peers.filter((name) => name === 'caddy')].filter(
  (tool) => spawnSync(tool, ['-h']).error,
)
if (loads.includes('proxy') && missing.length > 0)
  command.error(`The part \`proxy\` needs ${missing.join(' and ')}.`)

console.log(
  `Node ${process.version}, ${availableParallelism()} cores of ${cpus()[0].model}, ${options.routes.length} routes`,
)
if (loads.length > 0) await measureThroughput(loads, options)
for (const [part, measure] of Object.entries(LOADING)) if (options.only.includes(part)) await measure(options)
