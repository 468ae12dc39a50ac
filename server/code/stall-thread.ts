// The thread of `stall-watch.ts`. It reaches the main thread through the inspector, which opens no port for that.

import { Session } from 'node:inspector/promises'
import { workerData } from 'node:worker_threads'
import type { StallThreadData } from './stall-watch.js'

const LOOK_MS = 20

const { deadline, verdict, VERDICTS, question } = workerData as StallThreadData

async function endIfCulprit(): Promise<boolean> {
  const session = new Session()
  session.connectToMainThread()
  Atomics.store(verdict, 0, VERDICTS.asked)
  const answers: Promise<unknown>[] = [session.post('Runtime.evaluate', { expression: question })]
  Atomics.wait(verdict, 0, VERDICTS.asked)
  const isGuilty = Atomics.load(verdict, 0) === VERDICTS.guilty
  if (isGuilty) answers.push(session.post('Runtime.terminateExecution'))
  Atomics.store(verdict, 0, VERDICTS.sentenced)
  Atomics.notify(verdict, 0)
  await Promise.allSettled(answers)
  session.disconnect()
  return isGuilty
}

// An awaited answer of the inspector does not keep a thread alive.
setInterval(() => {}, 2 ** 30)

for (;;) {
  const due = Atomics.load(deadline, 0)
  const isEnded = due !== 0n && Date.now() > due && (await endIfCulprit())
  Atomics.wait(deadline, 0, due, due === 0n || isEnded ? Infinity : LOOK_MS)
}
