import { printable } from '../diagnostics/format.js'
import { cite, type Source } from '../diagnostics/report.js'
import { counted } from '../diagnostics/suggest.js'
import { decodeText } from '../manifest/decode.js'
import type { Layout } from '../manifest/layout.js'
import { describeRoute } from '../plan/describe.js'
import type { PlannedRoute, PlannedTest } from '../planned.js'
import type { WatchedSnapshot } from '../release/loader.js'
import type { TestFailure, TestResult } from '../testing/run-test.js'
import { printJson, printTable } from './output.js'

const MOST_ROUTES_SHOWN = 50

/** Prints each result as it comes, or all of them as JSON at the end. */
export class TestReport {
  readonly #results: { name: string; source: string; ok: boolean; failure?: object }[] = []
  readonly #reached = new Set<PlannedRoute>()
  readonly #write = process.stdout.write

  constructor(
    private readonly snapshot: WatchedSnapshot,
    private readonly layout: Layout,
    private readonly flags: { json?: boolean; grep?: string },
  ) {
    // What the app prints must not get into the JSON.
    if (flags.json) process.stdout.write = process.stderr.write.bind(process.stderr)
  }

  stopDiverting(): void {
    process.stdout.write = this.#write
  }

  add({ name, source }: PlannedTest, { failure, reached }: TestResult): void {
    for (const route of reached) this.#reached.add(route)
    this.#results.push({
      name,
      source: `${source.file}:${source.line}`,
      ok: !failure,
      failure: failure && {
        ...failure,
        source: `${failure.source.file}:${failure.source.line}`,
        thrownAt: failure.thrownAt && this.#cite(failure.thrownAt),
      },
    })
    if (this.flags.json) return
    const lines = failure
      ? [`FAIL  ${name}`, ...this.#explain(failure).map((line) => `      ${line}`)]
      : [`ok    ${name}`]
    console.log(lines.map(printable).join('\n'))
  }

  addStray(message: string): void {
    console.error(printable(`warning: an error was thrown outside any request: ${message}`))
  }

  /** Gives the exit code. */
  finish(): number {
    const tests = this.#results
    const failed = tests.filter(({ ok }) => !ok).length
    const counts = { passed: tests.length - failed, failed }
    const ok = failed === 0 && tests.length > 0
    const unreached = this.snapshot.plan.routes
      .filter((route) => !this.#reached.has(route))
      .map(describeRoute)
    if (this.flags.json) {
      printJson({
        ok,
        ...counts,
        tests,
        unreached: unreached.map(({ method, path, name, source }) => ({ method, path, name, source })),
      })
    } else if (tests.length === 0) {
      const { grep } = this.flags
      console.log(
        grep === undefined
          ? 'no test was found: add `tests` to a manifest'
          : printable(`no test matches \`${grep}\``),
      )
    } else {
      console.log(`\n${counts.passed} passed, ${failed} failed`)
      // The tests that were left out may reach the others.
      if (this.flags.grep === undefined) printUnreached(unreached)
    }
    return ok ? 0 : 1
  }

  #cite(place: Source): string {
    return cite({ ...place, file: this.layout.label(place.file) })
  }

  #explain({ source, request, mismatches, detail, thrownAt }: TestFailure): string[] {
    const lines = decodeText(this.snapshot.contents.get(source.file)!).text.split('\n')
    return [
      `${cite(source)}: ${request}`,
      `  ${source.line} | ${lines[source.line - 1]!.trim().slice(0, 200)}`,
      ...mismatches.map(({ what, expected, actual }) => `${what}: expected ${expected}, got ${actual}`),
      ...(detail ? [detail] : []),
      ...(thrownAt ? [`  at ${this.#cite(thrownAt)}`] : []),
    ]
  }
}

function printUnreached(routes: { method: string; path: string; source: string }[]): void {
  if (routes.length === 0) return console.log('every route was reached')
  console.log(`no test reached ${counted(routes.length, 'route')}:`)
  printTable(routes.slice(0, MOST_ROUTES_SHOWN).map(({ method, path, source }) => ['', method, path, source]))
  if (routes.length > MOST_ROUTES_SHOWN) {
    console.log(`  and ${routes.length - MOST_ROUTES_SHOWN} more, which --json lists`)
  }
}
