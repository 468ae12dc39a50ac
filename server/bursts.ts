// A busy server first reads all the requests of a turn of the event loop, and then answers them in a row. System calls
// between them would evict its code from the processor's caches.

// Not the global one, which an app's tests may have faked.
import { setImmediate } from 'node:timers'

/** The work that one turn has put off until its end. No socket is read while it runs. */
export class Burst {
  left = 0
  readonly afterwards: (() => void)[] = []
}

let forming: Burst | undefined
let running: Burst | undefined
let hasTurnBegun = false

/** The first work of a turn runs at once, so an idle server waits for nothing. The rest follows in order. */
export function runInBurst(work: () => void): void {
  if (!hasTurnBegun && !forming && !running) {
    hasTurnBegun = true
    setImmediate(endTurn)
    return work()
  }
  forming ??= new Burst()
  forming.left++
  // One each, so that it keeps its async context, and its promises settle before the next begins.
  setImmediate(runMember, forming, work)
}

export function runningBurst(): Burst | undefined {
  return running
}

function endTurn(): void {
  hasTurnBegun = false
}

function runMember(burst: Burst, work: () => void): void {
  if (forming === burst) forming = undefined
  running = burst
  try {
    work()
  } finally {
    if (--burst.left === 0) {
      running = undefined
      for (const callback of burst.afterwards) callback()
    }
  }
}
