import type { Bundle } from '../code/bundle.js'
import type { Trial } from '../code/trial.js'
import { waitAtMost } from '../deadline.js'
import type { Diagnostic } from '../diagnostics/report.js'
import type { Program } from './program.js'

/** Disposing what rejected code made may wait for the very thing that hung. */
export const DISPOSE_PATIENCE_MS = 500

/** Causes that can go away while no watched file changes, as when a migration runs or a package arrives. */
const PASSING = [
  'BAD_IMPORT',
  'MISSING_TABLE',
  'MISSING_COLUMN',
  'DATABASE_UNREACHABLE',
  'UNREADABLE',
  'LOAD_FAILED',
]
/** Faults of code that has run, and that another try would only run again. */
const OF_RUNNING_CODE = ['MODULE_FAILED', 'BOOTSTRAP_FAILED', 'BAD_MIDDLEWARE']

/** Whether a rejected edit is worth trying again as it is. */
export function mayPass(diagnostics: Diagnostic[]): boolean {
  const has = (codes: string[]): boolean => diagnostics.some(({ code }) => codes.includes(code))
  return has(PASSING) && !has(OF_RUNNING_CODE)
}

/** Holds the code of an edit that waits for a table or a package, so that trying again does not run it again. */
export class WaitingCode {
  #program: Program | undefined

  keep(program: Program): void {
    program.hold()
    this.#program = program
  }

  /** The program that waits, if it is of this code and still of use. The caller must let go of it. */
  async take(bundle: Bundle | undefined, trial: Trial): Promise<Program | undefined> {
    const program = this.#program
    if (!program) return undefined
    const isSame = program.code.bundle.hash === bundle?.hash
    if (!isSame || (await trial.wait(program.code.packages.isAnyMended()))) await this.drop()
    const taken = this.#program
    this.#program = undefined
    return taken
  }

  async drop(): Promise<void> {
    const program = this.#program
    this.#program = undefined
    if (program) await waitAtMost(DISPOSE_PATIENCE_MS, program.letGo())
  }
}
