import { deepStrictEqual } from 'node:assert'
import { execFile } from 'node:child_process'
import { fileURLToPath } from 'node:url'
import { promisify } from 'node:util'
import { startServer } from './servers.js'

const SERVER_CORE = 0
const LOAD_CORE = 1
const CONNECTIONS = 32
const WARM_UP_SECONDS = 4
const SCRIPT = fileURLToPath(new URL('load.lua', import.meta.url))

export function ask(server, path, body) {
  return fetch(
    server.url + path,
    body && { method: 'POST', body, headers: { 'content-type': 'application/json' } },
  )
}

async function load(server, { urls, body = '' }, seconds) {
  const before = server.cpuSeconds()
  const args = [
    '-c',
    LOAD_CORE,
    'wrk',
    '-t1',
    `-c${CONNECTIONS}`,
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
 * Two servers share one core and are loaded at once from another, so whatever slows the machine slows
 * both. Each round has new processes, since how the JIT happens to compile one lasts for its life.
 */
export async function comparePair(sides, { rounds, seconds }) {
  const results = sides.map(() => [])
  for (let round = 0; round < rounds; round++) {
    const servers = await Promise.all(
      sides.map(({ name, setting }) => startServer(name, setting, SERVER_CORE)),
    )
    const [first, second] = await Promise.all(
      servers.map((server, at) => answersOf(server, sides[at].traffic)),
    )
    if (sides[0].traffic === sides[1].traffic) deepStrictEqual(second, first)
    const loadBoth = (duration) =>
      Promise.all(servers.map((server, at) => load(server, sides[at].traffic, duration)))
    await loadBoth(WARM_UP_SECONDS)
    for (const [at, result] of (await loadBoth(seconds)).entries()) results[at].push(result)
    await Promise.all(servers.map((server) => server.stop()))
  }
  const [ours, theirs] = results
  return { ours, theirs, ratios: ours.map(({ rate }, at) => rate / theirs[at].rate) }
}
