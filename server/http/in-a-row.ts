import type { IncomingMessage, RequestListener, ServerResponse } from 'node:http'
import { firstInTurn } from '../first-in-turn.js'
import { isUpgrade } from './upgrades.js'

/** A busy server first reads all the requests of a turn, and then answers them in the order in which they came. */
export function inARow(listener: RequestListener): RequestListener {
  const isFirst = firstInTurn()
  let waiting = 0
  const answer = (req: IncomingMessage, res: ServerResponse): void => {
    waiting--
    // Nothing would tell the handler any more that its client has left.
    if (!req.socket.destroyed) listener(req, res)
  }
  return (req, res) => {
    if (isUpgrade(req) || (isFirst() && waiting === 0)) return listener(req, res)
    waiting++
    // One each, so that a request keeps its async context, and its promises settle before the next begins.
    setImmediate(answer, req, res)
  }
}
