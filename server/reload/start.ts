import type { Diagnostic } from '../diagnostics/report.js'
import type { ReloadResult } from './events.js'
import { TERMS, type Terms } from './host.js'
import { loadFiles, readFiles, type Loading, type Manner } from './load-files.js'

const asTheyAre = (terms: Terms): Manner => ({ isCareful: false, isVouched: false, terms })

/**
 * Makes the first release live, if any can be. With a last good release, the files are judged like a reload from
 * that, and it serves if they cannot. `obstacles` reject the files from the outset.
 */
export async function loadFirst(parts: Loading, obstacles: Diagnostic[]): Promise<ReloadResult> {
  const { history, loader, environment, judge, swapper, turns, events } = parts
  await history.open()
  const { live: lastGood, rollback } = history
  const refusal: ReloadResult | undefined = obstacles[0] && { status: 'rejected', diagnostics: obstacles }
  if (!lastGood) return refusal ?? loadFiles(parts, asTheyAre(TERMS.lastResort))

  const files = await readFiles(parts)
  if (files.hash === lastGood.hash && !files.flawed && !refusal) {
    return loadFiles(parts, asTheyAre(TERMS.lastResort), files)
  }
  if (files.hash === rollback?.files) {
    const ofRollback = await swapper.bringBack(lastGood, 'rollback')
    // Someone has turned these files down, so they are no stand-in.
    return swapper.release ? loadFiles(parts, asTheyAre(TERMS.whileServing), files) : ofRollback
  }

  const baseline = await loader.reread(lastGood, environment)
  if (!baseline.flawed) judge.baseline = baseline
  const ofFiles =
    refusal ?? (await loadFiles(parts, { ...asTheyAre(TERMS.withFallback), isCareful: true }, files))
  if (swapper.release || turns.isClosed) return ofFiles

  const ofLastGood = await swapper.bringBack(lastGood, 'stand-in')
  // Only with the last good release running can it be seen whether that fails the gates too.
  if (errorsIn(ofFiles).every(({ code }) => code === 'GATE_FAILED')) {
    return loadFiles(parts, asTheyAre(swapper.release ? TERMS.withFallback : TERMS.lastResort))
  }
  if (refusal) await turns.follow(files.inputs)
  const [cause] = errorsIn(ofLastGood)
  if (cause) {
    events.emit('stateFailed', `the last good release, ${lastGood.hash}, cannot stand in: ${cause.message}`)
  }
  return swapper.reject(ofFiles.diagnostics, files.hash)
}

function errorsIn({ diagnostics }: ReloadResult): Diagnostic[] {
  return diagnostics.filter(({ severity }) => severity === 'error')
}
