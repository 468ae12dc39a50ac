import { deepStrictEqual } from 'node:assert'
import { execFile } from 'node:child_process'
import { fileURLToPath } from 'node:url'
import { promisify } from 'node:util'
import { startServer } from './servers.js'

const SERVER_CORE = 0
export const LOAD_CORE = 1
const SCRIPT = fileURLToPath(new URL('load.lua', import.meta.url))

export function ask(server, path, body) {
  return fetch(
    server.url + path,
    body && { method: 'POST', body, headers: { 'content-type': 'application/json' } },
  )
}

async function load(server, { urls, body = '' }, seconds, connections) {
  const before = server.cpuSeconds()
  const args = [
    '-c',
    LOAD_CORE,
    'wrk',
    '-t1',
    `-c${connections}`,
    `-d${seconds}s`,
    '--timeout',
    '30s',
    '-s',
    SCRIPT,
    server.url,
    '--',
    body,
    ...urls,
  ]
  const { stdout } = await promisify(execFile)('taskset', args.map(String))
  const { requests, failures, p99 } = JSON.parse(stdout.trim().split('\n').at(-1))
  if (failures > 0) throw new Error(`${server.name} failed ${failures} requests`)
  return { rate: requests / (server.cpuSeconds() - before), p99 }
}

async function answersOf(server, { urls, body, refused }) {
  const answers = []
  for (const url of urls) {
    const response = await ask(server, url, body)
    answers.push([
      response.status,
      response.headers.get('content-type'),
      response.headers.get('x-served-by'),
      await response.text(),
    ])
  }
  return refused ? [...answers, Math.floor((await ask(server, urls[0], refused)).status / 100)] : answers
}

/**
 * Two servers share one core and are loaded at once from another, so whatever slows the machine slows both.
 * A round has processes of its own, since how the JIT happens to compile one lasts for its life. It gives, for
 * each traffic in turn, the results of the two sides.
 */
export async function measureRound(sides, { seconds, warmUp, connections }) {
  const servers = await Promise.all(sides.map(({ name, setting }) => startServer(name, setting, SERVER_CORE)))
  const results = []
  for (const turn of sides[0].traffics.keys()) {
    const traffics = sides.map((side) => side.traffics[turn])
    const onBoth = (action, ...rest) =>
      Promise.all(servers.map((server, at) => action(server, traffics[at], ...rest)))
    const [first, second] = await onBoth(answersOf)
    if (traffics[0] === traffics[1]) deepStrictEqual(second, first)
    // By the second traffic most code is compiled.
    await onBoth(load, turn === 0 ? warmUp : Math.ceil(warmUp / 4), connections)
    results.push(await onBoth(load, seconds, connections))
  }
  await Promise.all(servers.map((server) => server.stop()))
  return results
}

/** Several rounds of two sides that have one traffic each. */
export async function comparePair(sides, options) {
  const withTraffics = sides.map(({ traffic, ...side }) => ({ ...side, traffics: [traffic] }))
  const rounds = []
  while (rounds.length < options.rounds) rounds.push(...(await measureRound(withTraffics, options)))
  const [ours, theirs] = sides.map((_, at) => rounds.map((results) => results[at]))
  return { ours, theirs, ratios: ours.map(({ rate }, at) => rate / theirs[at].rate) }
}
