import { execFileSync } from 'node:child_process'
import { appendFileSync, readFileSync, writeFileSync } from 'node:fs'
import { join } from 'node:path'
import { setTimeout as sleep } from 'node:timers/promises'
import { fileURLToPath } from 'node:url'
import { ask } from './paired.js'
import { median, printHead, printRow, rounded, spread } from './report.js'
import { madeRoutes } from './routes.js'
import { startServer } from './servers.js'
import { USER } from './works.js'

const EDIT_LIMIT_MS = 60_000
/** Long enough for the last reload's garbage and timers to be out of the way. */
const PAUSE_MS = 300
/** How often a large app is asked whether an edit is live. */
const POLL_MS = 10

/** `count` POST routes, each with rules of its own. */
function ruled(count, files) {
  const routes = madeRoutes(count).map(({ path }, at) => ({ method: 'POST', path: `${path}/v${at}` }))
  return { work: 'rules', routes, files, body: USER }
}

const firstUrl = ({ routes }) => routes[0].path.replace(/\{\w+\}/g, 'x')

/** From starting the process to its first answer. */
async function coldStart(name, setting) {
  const server = await startServer(name, setting)
  const { status } = await ask(server, firstUrl(setting), setting.body)
  if (status !== 200) throw new Error(`${name} answered ${status}`)
  return { server, ms: performance.now() - server.spawnedAt }
}

/** From a save to the first answer that shows it. */
async function timeEdit(save, isLive, pollMs) {
  const savedAt = performance.now()
  save()
  while (!(await isLive())) {
    if (performance.now() - savedAt > EDIT_LIMIT_MS) throw new Error('The edit did not go live')
    await sleep(pollMs)
  }
  return performance.now() - savedAt
}

const firstManifest = ({ dir }) => join(dir, 'manifests/routes-0.yaml')
const isFromOtherHandler = async (response) => (await response.text()).includes('"edited"')

/** Gives the first route the other of two handlers. */
function changeRoute(server, setting, pollMs) {
  const text = readFileSync(firstManifest(server), 'utf8')
  const wasOther = /handler: (\S+)/.exec(text)[1] === 'bench.other'
  const edited = text.replace(/handler: \S+/, `handler: ${wasOther ? 'bench.show' : 'bench.other'}`)
  return timeEdit(
    () => writeFileSync(firstManifest(server), edited),
    async () => (await ask(server, firstUrl(setting), setting.body).then(isFromOtherHandler)) !== wasOther,
    pollMs,
  )
}

let appended = 0

/** The file then ends differently, so this waits for `--settle`. */
function appendRoute(server, _setting, pollMs) {
  const path = `/appended/${appended++}`
  return timeEdit(
    () => appendFileSync(firstManifest(server), `  - get: ${path}\n    handler: bench.other\n`),
    () => ask(server, path).then(isFromOtherHandler),
    pollMs,
  )
}

const shareOf = (parts, wholes, digits) => rounded(median(parts) / median(wholes), digits)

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
  const restarts = (await starts('fastify', setting, rounds * 3)).ms
  printHead('10 routes', 'Save to first answer, ms', "Of Fastify's restart")
  printRow('Fastify, restarted', spread(restarts), '')
  for (const command of ['dev', 'serve']) {
    for (const [title, edit] of [
      ['a route is changed', changeRoute],
      ['a route is appended', appendRoute],
    ]) {
      const { server } = await coldStart('waybill', { ...setting, command })
      const edits = await repeat(rounds * 3, () => sleep(PAUSE_MS).then(() => edit(server, setting, 1)))
      await server.stop()
      printRow(`\`waybill ${command}\`, ${title}`, spread(edits, 1), shareOf(edits, restarts, 2))
    }
  }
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

  printHead('At 10,000 routes', 'In files of 100 routes', 'In one file')
  const row = (title, ratioOf) => printRow(title, ...large.map(ratioOf).map((it) => `${rounded(it, 2)}×`))
  row('Start, against that at 1,000', ({ ms }, at) => ms / small[at].ms)
  row('Peak memory, against that at 1,000', ({ peak }, at) => peak / small[at].peak)
  row("Start, against Fastify's", ({ ms }) => ms / fastify.ms)
  row("Peak memory, against Fastify's", ({ peak }) => peak / fastify.peak)
}

/** Each is the first edit after a start. */
export async function measureStall({ rounds }) {
  printHead(
    'A reload at 10,000 routes',
    'Cold start, ms',
    'Save to first answer, ms',
    'Of the start',
    'Longest stall, ms',
    'Of the start',
  )
  for (const [title, setting, edit] of [
    ['In 100 files, a route is changed', ruled(10_000, 100), changeRoute],
    ['In 100 files, one is appended under `dev`', { ...ruled(10_000, 100), command: 'dev' }, appendRoute],
    ['In one file, a route is changed', ruled(10_000, 1), changeRoute],
  ]) {
    const results = await repeat(rounds, async () => {
      const { server, ms } = await coldStart('waybill', setting)
      const longestStall = () => sleep(PAUSE_MS).then(async () => (await ask(server, '/bench/stall')).json())
      await longestStall()
      const result = [ms, await edit(server, setting, POLL_MS), await longestStall()]
      await server.stop()
      return result
    })
    const [start, live, stall] = [0, 1, 2].map((at) => results.map((result) => result[at]))
    printRow(
      title,
      spread(start),
      spread(live),
      shareOf(live, start, 3),
      spread(stall),
      shareOf(stall, start, 3),
    )
  }
}

export async function measurePolicies({ rounds }) {
  const setting = { ...ruled(10_000, 100), policies: 20 }
  const script = fileURLToPath(new URL('policy-check.js', import.meta.url))
  const results = await repeat(rounds, async () => {
    const { server, ms } = await coldStart('waybill', setting)
    const edit = await sleep(PAUSE_MS).then(() => changeRoute(server, setting, POLL_MS))
    await sleep(PAUSE_MS * 5)
    const check = Number(execFileSync(process.execPath, [script, server.dir], { encoding: 'utf8' }))
    await server.stop()
    return { check, start: ms, edit }
  })
  const checks = results.map(({ check }) => check)
  printHead('10,000 routes in 100 files, 20 policies', 'Load, ms', 'Of that the check, ms', 'The check adds')
  for (const [title, key] of [
    ['A cold start', 'start'],
    ['An edit to one file', 'edit'],
  ]) {
    const loads = results.map((result) => result[key])
    const added = median(checks) / (median(loads) - median(checks))
    printRow(title, spread(loads), spread(checks), `${rounded(added * 100, 1)}%`)
  }
}
