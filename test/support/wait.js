import { setTimeout as sleep } from 'node:timers/promises'

/** Waits until a condition gives something truthy, and returns that. */
export async function until(condition, timeout = 120_000) {
  const deadline = Date.now() + timeout
  for (;;) {
    const result = await condition()
    if (result) return result
    if (Date.now() > deadline) throw new Error(`Timed out waiting for ${condition}`)
    await sleep(10)
  }
}
