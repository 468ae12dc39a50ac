import { spawnSync } from 'node:child_process'
import { availableParallelism, cpus } from 'node:os'
import { Command, InvalidArgumentError, Option } from 'commander'
import { measureEdit, measureStall, measureStart } from './loading.js'
import { madeRoutes, routesFromFile } from './routes.js'
import { measureThroughput, WORKS } from './throughput.js'

const THROUGHPUT = [...Object.keys(WORKS), 'size', 'noise']
const LOADING = { edit: measureEdit, start: measureStart, stall: measureStall }
const PEERS = ['fastify', 'koa', 'node']

function count(text) {
  if (/^[1-9]\d{0,2}$/.test(text)) return Number(text)
  throw new InvalidArgumentError('Give a whole number from 1 to 999.')
}

const all = [...THROUGHPUT, ...Object.keys(LOADING)]
const command = new Command('npm run bench --')
  .argument('[routes-file]', 'lines such as `GET /repos/{owner}/{repo}`; by default 1,223 made-up routes')
  .addOption(new Option('--only <parts...>', 'what to measure').choices(all).default(all, 'all'))
  .addOption(new Option('--peers <names...>', 'whom to compare with').choices(PEERS).default(PEERS, 'all'))
  .option('--rounds <count>', 'rounds of each measurement', count, 5)
  .option('--seconds <count>', 'the length of a round of load', count, 4)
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

console.log(
  `Node ${process.version}, ${availableParallelism()} cores of ${cpus()[0].model}, ${options.routes.length} routes`,
)
if (loads.length > 0) await measureThroughput(loads, options)
for (const [part, measure] of Object.entries(LOADING)) if (options.only.includes(part)) await measure(options)
