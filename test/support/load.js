import { Agent } from 'node:http'
import { afterTest } from './hooks.js'
import { send } from './http.js'

const LONGEST_MS = 600_000

/** Asks without pause on keep-alive connections until `stop`, which gives every answer or error. */
export function keepAsking(url, paths, connections = 4) {
  const agent = new Agent({ keepAlive: true, maxSockets: connections })
  const deadline = Date.now() + LONGEST_MS
  const answers = []
  let stopped = false
  const ask = async () => {
    for (let count = 0; !stopped && Date.now() < deadline; count++) {
      const path = paths[count % paths.length]
      const answer = await send(url, 'GET', path, { agent }).catch((error) => ({
        error: error.code,
        headers: {},
      }))
      answers.push({
        path,
        status: answer.status ?? answer.error,
        text: answer.text,
        headers: answer.headers,
      })
      if (answer.error === 'ECONNREFUSED') return
    }
  }
  const asking = Promise.all(Array.from({ length: connections }, ask))
  const stop = async () => {
    stopped = true
    await asking
    agent.destroy()
    return answers
  }
  afterTest(stop)
  return { answers, stop }
}
