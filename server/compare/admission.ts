import { neverRefuses } from '../middleware/index.js'
import { loosened } from './constraint.js'
import { constraintsOf } from './constraints.js'
import { lostGuards } from './guards.js'
import { addressOf, withNamesOf, type Entry } from './pairing.js'

/** Whether a socket that `old` let in would be let in by `now` too. It would, unless going back to `old` is a weakening. */
export function stillAdmits(old: Entry, now: Entry): boolean {
  if (addressOf(old) !== addressOf(now)) return false
  // A handshake has no body, and no nested request applies to anything else.
  const plan = { requests: new Map() }
  const gainedRules = loosened(constraintsOf(withNamesOf(old, now), plan), constraintsOf(old, plan))
  return gainedRules.length === 0 && lostGuards(now, old, (use) => !neverRefuses(use)).length === 0
}
