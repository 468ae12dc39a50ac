// Builds a release: a plan joined with the app's code and database, ready for requests.

import { setTimeout as sleep } from 'node:timers/promises'
import type Koa from 'koa'
import { withoutExit } from '../code/exits.js'
import { NotRunning, STALL_LIMITS, Trial } from '../code/trial.js'
import { waitAtMost } from '../deadline.js'
import { messageOf, Report, startOf } from '../diagnostics/report.js'
import { interruptibly } from '../interruptible.js'
import type { Plan } from '../planned.js'
import { assemble, type Assembly } from './assemble.js'
import { ownDeclarationsOf } from './instances.js'
import type { Snapshot } from './loader.js'
import { Program } from './program.js'
import type { Release } from './release.js'
import { DISPOSE_PATIENCE_MS, mayPass, type WaitingCode } from './waiting-code.js'

interface BuildOptions extends Omit<Assembly, 'trial'> {
  /** The server's Koa app. */
  koa: Koa
  /** Gives up on the build, with no error in the report. */
  signal?: AbortSignal
  /** How long the code may hold up the process in one go. */
  stallMs?: number
  waiting?: WaitingCode
  /** Tries the release out while its code is still on trial, and may add errors to the report. */
  tryOut?: (release: Release, report: Report) => Promise<void>
}

type Attempt = BuildOptions & { trial: Trial }

/** Joins a plan to its code. With any error in the report there is no release, and nothing is left running. */
export async function buildRelease(snapshot: Snapshot, options: BuildOptions): Promise<Release | undefined> {
  const { signal, stallMs = STALL_LIMITS.alone } = options
  // An attempt that stalled on a slow package is repeated once that is loaded, so at most once for each package.
  for (let attemptsLeft = snapshot.bundle?.packages.length ?? 0; ; attemptsLeft--) {
    const attempt = { ...options, report: new Report(), trial: new Trial(stallMs) }
    const interrupt = (): void => attempt.trial.interrupt()
    signal?.addEventListener('abort', interrupt)
    if (signal?.aborted) interrupt()
    try {
      const { release, program } = await buildOnce(snapshot, attempt)
      const slowPackages = attempt.trial.hasStalled && program?.code.packages.wereSlow(stallMs)
      if (slowPackages && attemptsLeft > 0 && finishPackages(program!)) continue
      for (const diagnostic of attempt.report.diagnostics) options.report.add(diagnostic)
      return release
    } finally {
      signal?.removeEventListener('abort', interrupt)
      attempt.trial.close()
    }
  }
}

/** A large package may take longer than the app's code is given, and is no endless loop. */
function finishPackages({ code: { packages } }: Program): boolean {
  try {
    withoutExit(() => interruptibly(() => packages.finishLoading(), STALL_LIMITS.withFallback))
    return true
  } catch {
    return false
  }
}

async function buildOnce(
  snapshot: Snapshot,
  attempt: Attempt,
): Promise<{ release?: Release; program?: Program }> {
  const { report, previous, trial } = attempt
  reportUnsetVariables(snapshot.plan, attempt)
  if (previous && canKeepProgram(snapshot, previous)) {
    previous.program.hold()
    const release = await buildOn(previous.program, snapshot, attempt)
    // Its middleware may only now have shown that it needs a program of its own.
    if (release || report.failed || snapshot.flawed || trial.isOver) return { release }
  }
  const program = await newProgram(snapshot, attempt).catch((error: unknown) =>
    reportFault(error, snapshot, attempt),
  )
  return { program, release: await buildOn(program, snapshot, attempt) }
}

async function newProgram(
  { bundle }: Snapshot,
  { resources, koa, waiting, trial }: Attempt,
): Promise<Program | undefined> {
  const waited = await waiting?.take(bundle, trial)
  if (waited || !bundle) return waited
  const program = await trial.wait(Program.run(bundle, resources, koa))
  program.hold()
  return program
}

/** The caller has called `hold` on the program. The release takes over that hold, and without a release it ends. */
async function buildOn(
  program: Program | undefined,
  snapshot: Snapshot,
  attempt: Attempt,
): Promise<Release | undefined> {
  const { report, trial, waiting, tryOut } = attempt
  let accepted: Release | undefined
  try {
    if (program) trial.watch(program.code.positions.filename, { isLive: program.wentLive })
    const release = await assemble(snapshot, program, attempt)
    const finishing = async (): Promise<void> => {
      // What new code has put off for a moment is still part of loading it.
      if (program && !program.wentLive) await sleep(1)
      if (release && !trial.isOver) await tryOut?.(release, report)
    }
    // A request to live code is no part of the trial.
    await (program?.wentLive ? finishing() : trial.wait(finishing())).catch((error: unknown) =>
      reportFault(error, snapshot, attempt, program),
    )
    if (!report.failed && !trial.isOver) accepted = release
    return accepted
  } finally {
    if (program && !accepted) {
      if (!program.hasStarted && !trial.isOver && mayPass(report.diagnostics)) waiting?.keep(program)
      await waitAtMost(DISPOSE_PATIENCE_MS, program.letGo())
    }
  }
}

/** For a fault of the code that came while no module, bootstrap or `create` was being waited for. */
function reportFault(
  error: unknown,
  { bundle }: Snapshot,
  { report, trial }: Attempt,
  program?: Program,
): undefined {
  if (error instanceof NotRunning) return
  if (!trial.isOver) throw error
  const source = program?.code.sourceOf(error) ?? startOf(bundle?.folder ?? '.')
  report.error('MODULE_FAILED', source, `the code failed as it loaded: ${messageOf(error)}`)
}

function reportUnsetVariables(plan: Plan, { resources, report, dry }: BuildOptions): void {
  for (const { name, source } of plan.variables) {
    if (resources.environment.get(name) !== undefined) continue
    const hint = `set it, or give a default: \`\${${name}:-value}\``
    const message = `the environment variable ${name} is not set`
    if (dry) report.warn('UNSET_VARIABLE', source, message, hint)
    else report.error('UNSET_VARIABLE', source, message, hint)
  }
}

function canKeepProgram(snapshot: Snapshot, { program, reusable }: Release): boolean {
  if (program.code.bundle.hash !== snapshot.bundle?.hash) return false
  // Middleware such as koa-session writes its options into the Koa app once, so new options need a new one.
  const isShaped = program.hasOwnKoa || program.isShapedByManifests
  return !isShaped || reusable.declarations === ownDeclarationsOf(snapshot.plan)
}
