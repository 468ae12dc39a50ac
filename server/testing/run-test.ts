// Runs the tests that manifests declare, for `waybill test` and as gates before a swap.

import type { RequestListener } from 'node:http'
import type { ResponseCheck } from '../describe/response-check.js'
import { appFramesOf } from '../diagnostics/frames.js'
import { messageOf, type Source } from '../diagnostics/report.js'
import { withCauses } from '../errors.js'
import type { Context } from '../http/context.js'
import { exchangeOf, type Exchange } from '../http/exchange.js'
import { placeholdersIn, type Environment } from '../manifest/environment.js'
import { stringify } from '../json.js'
import type { PlannedRoute, PlannedTest, TestStep } from '../planned.js'
import { ask, type Answer } from './ask.js'
import { capture, withCaptured, type Captured } from './captures.js'
import { CookieJar } from './cookie-jar.js'
import { mismatchesOf, type Mismatch } from './expectations.js'

/** An app to send requests to. */
export interface Subject {
  /** Gives a listener that tells of each request's context. */
  listenerFor(onRequest: (ctx: Context) => void): RequestListener
  environment: Environment
  /** For each request, its body included. */
  limitMs: number
  /** Holds each response against its route's `responses`. A gate has none. */
  check?: ResponseCheck
}

/** It holds no environment value. */
export interface TestFailure {
  /** That of the step. */
  source: Source
  /** Such as `GET /users/1`. */
  request: string
  mismatches: Mismatch[]
  /** What the app threw, or else the start of what it answered. */
  detail?: string
  /** The innermost frame of the app's own in what it threw, with the file's whole path. */
  thrownAt?: Source
}

export interface TestResult {
  failure?: TestFailure
  reached: PlannedRoute[]
}

/** Stops at the first step that fails. */
export async function runTest({ steps }: PlannedTest, subject: Subject): Promise<TestResult> {
  const { redact } = subject.environment
  const run: Run = { ...subject, jar: new CookieJar(), captured: new Map(), reached: [] }
  for (const step of steps) {
    const { mismatches, detail, thrownAt } = await runStep(step, run)
    if (mismatches.length === 0) continue
    const failure = {
      source: step.source,
      request: `${step.method} ${step.path}`,
      mismatches: mismatches.map(({ what, expected, actual }) => ({
        what,
        expected: shortened(redact(expected)),
        actual: shortened(redact(actual)),
      })),
      detail: detail ? shortened(redact(detail)) : undefined,
      thrownAt,
    }
    return { failure, reached: run.reached }
  }
  return { reached: run.reached }
}

interface Run extends Subject {
  jar: CookieJar
  captured: Captured
  reached: PlannedRoute[]
}

async function runStep(
  written: TestStep,
  run: Run,
): Promise<Pick<TestFailure, 'mismatches' | 'detail' | 'thrownAt'>> {
  const { environment, jar, captured, limitMs } = run
  const unset = placeholdersIn(stringify(written)).find(
    ({ text, name }) => name && !environment.isComplete(text),
  )
  if (unset) return { mismatches: [{ what: unset.text, expected: 'a value', actual: 'none: it is not set' }] }

  const step = withCaptured(environment.expand(written), captured)
  let ctx: Context | undefined
  const outcome: Answer | Error = await ask(
    run.listenerFor((it) => (ctx = it)),
    step,
    { jar, limitMs },
  ).catch((error: Error) => error)
  const exchange = ctx && (exchangeOf(ctx) as Exchange | undefined)
  const route = exchange?.routing.layer?.route
  if (route) run.reached.push(route)
  const thrown = exchange?.answered instanceof Error ? messageOf(exchange.answered) : undefined
  const thrownAt = placeOf(exchange?.answered)
  if (outcome instanceof Error) {
    return {
      mismatches: [{ what: 'response', expected: 'a whole one', actual: outcome.message }],
      detail: thrown,
      thrownAt,
    }
  }

  const wrong = [
    ...mismatchesOf(step.expect, outcome, route),
    ...(route ? misfitsOf(ctx!, outcome, run) : []),
  ]
  const mismatches = wrong.length > 0 ? wrong : capture(step.capture, outcome, captured)
  const hasWrongStatus = mismatches.some(({ what }) => what === 'status')
  if (thrown && outcome.status >= 500) return { mismatches, detail: `the app threw: ${thrown}`, thrownAt }
  return { mismatches, detail: hasWrongStatus && outcome.text ? `the body was ${outcome.text}` : undefined }
}

function placeOf(thrown: unknown): Source | undefined {
  const [frame] = withCauses(thrown).flatMap(appFramesOf)
  return frame && { file: frame.path, line: frame.line, column: frame.column }
}

function misfitsOf(ctx: Context, { status, headers, text, isCut }: Answer, { check }: Subject): Mismatch[] {
  const misfit = check?.misfitOf(ctx, {
    status,
    contentType: headers['content-type'],
    text: isCut ? undefined : text,
  })
  return misfit ? [{ what: 'responses', ...misfit }] : []
}

const LONGEST_TEXT = 300

function shortened(text: string): string {
  return text.length > LONGEST_TEXT ? `${text.slice(0, LONGEST_TEXT)}…` : text
}
