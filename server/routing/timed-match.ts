import { interruptibly } from '../interruptible.js'

/** How long users' patterns may hold up the process in one go, which is the validation of one request. */
const BUDGET_MS = 250
/** For a text that has failed already, where the pattern can only add a message. */
export const AFTERTHOUGHT_MS = 5

/** Up to these lengths, even a bad pattern is done soon, and timing it would cost more than running it. */
const SAFE_LENGTH = 500
const SAFE_COMBINATIONS = 2e7
const SAFE_LENGTH_WITH_NESTED_REPEATS = 22
/** A group that repeats, and has a repeat or a choice in it, can take twice as long for each character more. */
const NESTED_REPEAT = /[+*}|?].*\)[+*{]/s

let spentMs = 0

/** Requests whose rows were looked up together go on in one go, and none may use up another's time. */
export function renewMatchBudget(): void {
  spentMs = 0
}

/** Gives nothing if it had to give up. `limitMs` is a shorter time than the usual. */
export type TimedMatch = (text: string, limitMs?: number) => boolean | undefined

/** A pattern such as `\S+@\S+` takes seconds on a long text, during which nothing else would be served. */
export function timedMatch(pattern: RegExp): TimedMatch {
  const safeLength = NESTED_REPEAT.test(pattern.source)
    ? SAFE_LENGTH_WITH_NESTED_REPEATS
    : safeLengthOf(pattern)
  return (text, limitMs) => {
    if (spentMs >= BUDGET_MS) return undefined
    // A busy machine can outlast a short limit, so a text that is far from harm is not put to it.
    const untimedLength = limitMs === undefined ? safeLength : safeLength / 2
    if (text.length <= untimedLength) return charged(() => pattern.test(text))
    const timeout = Math.ceil(Math.min(limitMs ?? Infinity, BUDGET_MS - spentMs))
    return unlessLate(() => charged(() => pattern.test(text)), timeout)
  }
}

/** Each repeat, and the start, may stand anywhere in the text, and a failing match tries every combination. */
function safeLengthOf({ source }: RegExp): number {
  const repeats =
    source.replace(/\\[pPu]\{[^}]*\}|\\[^]|\[(?:\\[^]|[^\]\\])*\]/g, 'x').match(/[*+]|\{\d+,/g)?.length ?? 0
  let combinations = 1
  for (let length = 1; length < SAFE_LENGTH; length++) {
    combinations *= (length + repeats + 1) / length
    if (combinations > SAFE_COMBINATIONS) return length - 1
  }
  return SAFE_LENGTH
}

function charged(work: () => boolean): boolean {
  const started = performance.now()
  const result = work()
  spend(performance.now() - started)
  return result
}

function spend(milliseconds: number): void {
  if (spentMs === 0) queueMicrotask(() => (spentMs = 0))
  spentMs += milliseconds
}

function unlessLate(work: () => boolean, timeout: number): boolean | undefined {
  try {
    return interruptibly(work, timeout)
  } catch {
    spend(timeout)
    return undefined
  }
}
