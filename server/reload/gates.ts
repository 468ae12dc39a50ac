import { isDeepStrictEqual } from 'node:util'
import type { Report } from '../diagnostics/report.js'
import type { Application } from '../http/application.js'
import { markAsGate } from '../http/gate-requests.js'
import type { Environment } from '../manifest/environment.js'
import type { PlannedTest } from '../planned.js'
import type { Release } from '../release/release.js'
import { runTest, type TestFailure } from '../testing/run-test.js'

const LIMIT_MS = 5000

interface Gating {
  koa: Application
  environment: Environment
  live: Release | undefined
  /** A failure is only a warning. */
  isLenient: boolean
  report: Report
}

/** Runs all the gates of a release that is not live yet, side by side. */
export async function passGates(release: Release, gating: Gating): Promise<void> {
  await Promise.all(release.gates.map((gate) => passGate(gate, release, gating)))
}

async function passGate(gate: PlannedTest, release: Release, gating: Gating): Promise<void> {
  const { live, isLenient, report } = gating
  const failure = await failureOf(gate, release, gating)
  if (!failure) return
  const { source, request, mismatches, detail } = failure
  const differences = mismatches.map(
    ({ what, expected, actual }) => `${what}: expected ${expected}, got ${actual}`,
  )
  const message = `the gate \`${gate.name}\` failed on ${request}: ${differences.join('; ')}`
  // An outage of something else must not block a start or a mend.
  const liveFailsToo = live?.gates.some((it) => isSame(it, gate)) && (await failureOf(gate, live, gating))
  if (liveFailsToo) report.warn('GATE_FAILED', source, message, 'the live release fails it too')
  else if (isLenient) report.warn('GATE_FAILED', source, message, detail)
  else report.error('GATE_FAILED', source, message, detail)
}

async function failureOf(
  gate: PlannedTest,
  release: Release,
  { koa, environment }: Gating,
): Promise<TestFailure | undefined> {
  const { failure } = await runTest(gate, {
    environment,
    limitMs: LIMIT_MS,
    listenerFor: (onRequest) =>
      koa.listenerFor(release, (ctx) => {
        markAsGate(ctx.req)
        onRequest(ctx)
      }),
  })
  return failure
}

/** Its name and its line make no difference. */
function isSame(one: PlannedTest, other: PlannedTest): boolean {
  const [first, second] = [one, other].map(({ steps }) => ({ ...steps[0], source: undefined }))
  return isDeepStrictEqual(first, second)
}
