import { readFileSync, writeFileSync } from 'node:fs'
import { join } from 'node:path'
import { setTimeout as sleep } from 'node:timers/promises'
import { ask } from './paired.js'
import { median, printHead, printRow, rounded, spread, verdict } from './report.js'
import { madeRoutes } from './routes.js'
import { startServer } from './servers.js'

const BODY = '{"name":"Example","email":"someone@example.com","age":36}'
const EDIT_LIMIT_MS = 60_000
/** Long enough for the last reload's garbage and timers to be out of the way. */
const PAUSE_MS = 300

/** `count` POST routes, each with rules of its own. */
function ruled(count, files) {
  const routes = madeRoutes(count).map(({ path }, at) => ({ method: 'POST', path: `${path}/v${at}` }))
  return { work: 'rules', routes, files, body: BODY }
}

const firstUrl = ({ routes }) => routes[0].path.replace(/\{\w+\}/g, 'x')

/** From starting the process to its first answer. */
async function coldStart(name, setting) {
  const server = await startServer(name, setting)
  const { status } = await ask(server, firstUrl(setting), setting.body)
  if (status !== 200) throw new Error(`${name} answered ${status}`)
  return { server, ms: performance.now() - server.spawnedAt }
}

/** Saves the first route with the other handler, and gives the time to the first answer from it. */
async function editFirstRoute(server, setting, pollMs) {
  const file = join(server.dir, 'manifests/routes-0.yaml')
  const text = readFileSync(file, 'utf8')
  const wanted = !text.includes('bench.other')
  const savedAt = performance.now()
  writeFileSync(
    file,
    wanted ? text.replace('bench.show', 'bench.other') : text.replace('bench.other', 'bench.show'),
  )
  while ('edited' in (await (await ask(server, firstUrl(setting), setting.body)).json()) !== wanted) {
    if (performance.now() - savedAt > EDIT_LIMIT_MS) throw new Error('The edit did not go live')
    await sleep(pollMs)
  }
  return performance.now() - savedAt
}

async function repeat(times, measure) {
  const results = []
  for (let count = 0; count < times; count++) results.push(await measure())
  return results
}

async function starts(name, setting, rounds) {
  const results = await repeat(rounds, async () => {
    const { server, ms } = await coldStart(name, setting)
    const result = { ms, resident: server.megabytes('VmRSS'), peak: server.megabytes('VmHWM') }
    await server.stop()
    return result
  })
  return Object.fromEntries(
    ['ms', 'resident', 'peak'].map((key) => [key, results.map((result) => result[key])]),
  )
}

export async function measureEdit({ rounds }) {
  const setting = { work: 'get', routes: madeRoutes(10) }
  const { server } = await coldStart('waybill', setting)
  const edits = await repeat(rounds * 3, () => sleep(PAUSE_MS).then(() => editFirstRoute(server, setting, 1)))
  await server.stop()
  const restarts = (await starts('fastify', setting, rounds * 3)).ms
  const times = median(restarts) / median(edits)
  printHead(
    '10 routes',
    'Waybill: save to first answer, ms',
    'Fastify: restart to first answer, ms',
    'Target',
  )
  printRow(
    "An edit to a route's target",
    spread(edits, 1),
    spread(restarts),
    verdict(`${rounded(times, 1)}× sooner, of 7×`, times >= 7),
  )
}

export async function measureStart({ rounds }) {
  printHead('Routes, each with its own rules', 'Server', 'Start, ms', 'Memory then, MB', 'Peak memory, MB')
  const measure = async (name, count, files) => {
    const result = await starts(name, ruled(count, files), rounds)
    const title = name === 'fastify' ? 'Fastify' : `Waybill, ${files} ${files === 1 ? 'file' : 'files'}`
    printRow(rounded(count), title, spread(result.ms), spread(result.resident), spread(result.peak))
    return { ms: median(result.ms), peak: median(result.peak) }
  }
  const small = [await measure('waybill', 1000, 10), await measure('waybill', 1000, 1)]
  await measure('fastify', 1000)
  const large = [await measure('waybill', 10_000, 100), await measure('waybill', 10_000, 1)]
  const fastify = await measure('fastify', 10_000)

  printHead('Target', 'In files of 100 routes', 'In one file')
  const row = (title, ratioOf, most) =>
    printRow(title, ...large.map(ratioOf).map((ratio) => verdict(`${rounded(ratio, 2)}×`, ratio < most)))
  row('Start at 10,000 routes, at most 10× that at 1,000', ({ ms }, at) => ms / small[at].ms, 10)
  row('Peak memory, the same', ({ peak }, at) => peak / small[at].peak, 10)
  row("Start at 10,000 routes, under Fastify's", ({ ms }) => ms / fastify.ms, 1)
  row('Peak memory, the same', ({ peak }) => peak / fastify.peak, 1)
}

export async function measureStall({ rounds }) {
  printHead(
    'A reload at 10,000 routes',
    'Cold start, ms',
    'Save to first answer, ms',
    'Longest stall, ms',
    'Target',
  )
  for (const files of [100, 1]) {
    const setting = ruled(10_000, files)
    const results = await repeat(rounds, async () => {
      const { server, ms } = await coldStart('waybill', setting)
      const longestStall = () => sleep(PAUSE_MS).then(async () => (await ask(server, '/bench/stall')).json())
      await longestStall()
      const result = [ms, await editFirstRoute(server, setting, 20), await longestStall()]
      await server.stop()
      return result
    })
    const [start, live, stall] = [0, 1, 2].map((at) => results.map((result) => result[at]))
    const share = median(start) / median(stall)
    printRow(
      files === 1 ? 'In one file' : `In ${files} files`,
      spread(start),
      spread(live),
      spread(stall),
      verdict(`1/${rounded(share)} of the start, of 1/20`, share > 20),
    )
  }
}
