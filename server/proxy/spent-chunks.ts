// Each chunk that passes through is a buffer outside the heap, and a transfer makes so little other garbage that V8
// lets 60 MB of them pile up. A minor collection frees them, and takes under a millisecond.

import { setFlagsFromString } from 'node:v8'
import { runInNewContext } from 'node:vm'

const BYTES_BETWEEN_COLLECTIONS = 8 * 1024 * 1024

type Collect = (options: { type: 'minor' }) => void

let collect: Collect | undefined
let spentBytes = 0

export function noteSpent({ length }: Buffer): void {
  spentBytes += length
  if (spentBytes < BYTES_BETWEEN_COLLECTIONS) return
  spentBytes = 0
  collect ??= (globalThis.gc as Collect | undefined) ?? borrowCollector()
  collect({ type: 'minor' })
}

/** The flag gives `gc` to each context that is made while it is on. */
function borrowCollector(): Collect {
  setFlagsFromString('--expose-gc')
  const collector = runInNewContext('gc') as Collect
  setFlagsFromString('--no-expose-gc')
  return collector
}
