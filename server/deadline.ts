const LAST_STEPS = 4
const STEP_MS = 25

/**
 * Calls `onLate` once a peer has had its time to answer, and gives a function that cancels that.
 *
 * After a handler has blocked the process, a plain timer fires before the answer that came meanwhile is
 * read. So the wait ends in a few short steps, between which Node reads its sockets.
 */
export function setDeadline(milliseconds: number, onLate: () => void): () => void {
  let stepsLeft = LAST_STEPS
  const step = (): void => {
    if (stepsLeft-- > 0) timer = setTimeout(step, STEP_MS)
    else onLate()
  }
  let timer = setTimeout(step, milliseconds - LAST_STEPS * STEP_MS)
  return () => clearTimeout(timer)
}

/** Waits for work, but no longer than this. The work then goes on by itself. */
export async function waitAtMost(milliseconds: number, work: Promise<unknown>): Promise<void> {
  let timer: NodeJS.Timeout | undefined
  const late = new Promise((resolve) => (timer = setTimeout(resolve, milliseconds)))
  await Promise.race([work, late]).finally(() => clearTimeout(timer))
}
