import type { Change } from '../compare/change.js'
import type { Diagnostic } from '../diagnostics/report.js'
import type { Plan } from '../planned.js'

export interface ReloadResult {
  status: 'reloaded' | 'unchanged' | 'rejected'
  diagnostics: Diagnostic[]
}

export interface LiveRelease {
  hash: string
  loadedAt: Date
  plan: Plan
}

export interface Reloaded {
  release: LiveRelease
  /** Absent at start. */
  previous?: LiveRelease
  /** The files, a rollback, or the last good release in place of files that were rejected at start. */
  origin: 'files' | 'rollback' | 'stand-in'
  /** The files that were added, changed or removed. */
  files: string[]
  /** Since the save. */
  milliseconds: number
  warnings: Diagnostic[]
}

export interface Rejection {
  at: Date
  diagnostics: Diagnostic[]
}

/** What a reloader tells of. */
export interface Events {
  reloaded: [Reloaded]
  rejected: [Rejection]
  /** The files are those of the live release again. */
  restored: []
  /** `hash` is that of the files that wait. */
  waiting: [{ reason: string; hash: string; milliseconds: number }]
  /** Something has gone live that asks less than before. */
  weakened: [Change[]]
  /** The file of policies, by its label, is gone or empty. */
  policiesGone: [file: string]
  /** The state folder could not be read or written. */
  stateFailed: [message: string]
}
