import { Refusal } from '../errors.js'

/** Each hash takes 19 MB and one of Node's four pool threads, which files, DNS and compression need too. */
const AT_ONCE = 2
/** This many hashes are a few seconds of work. */
const MOST_WAITING = 500
/** A seed may hash the passwords of all its users in one go. */
const MOST_WAITING_PATIENTLY = 10_000

const waiting: (() => void)[] = []
let running = 0

/** Runs the work when it is its turn. In a flood it is refused with a 429 instead. */
export async function inHashingTurn<T>(work: () => Promise<T>, { isPatient = false } = {}): Promise<T> {
  if (waiting.length >= (isPatient ? MOST_WAITING_PATIENTLY : MOST_WAITING)) {
    throw new Refusal('too_many_requests', 'Too many requests')
  }
  if (running < AT_ONCE) running++
  else await new Promise<void>((resolve) => waiting.push(resolve))
  try {
    return await work()
  } finally {
    const next = waiting.shift()
    if (next) next()
    else running--
  }
}
