import { stepSchema, TEST_METHODS, testSchema, type StepEntry, type TestEntry } from '../../schemas/tests.js'
import type { Report } from '../diagnostics/report.js'
import { didYouMean, oneOf } from '../diagnostics/suggest.js'
import type { Located } from '../manifest/located.js'
import { checkShape, soleKey } from '../manifest/shape.js'
import type { PlannedTest, TestStep } from '../planned.js'

/** `{{id}}`, which stands for what an earlier step captured. */
export const CAPTURED = /\{\{\s*([\p{L}_][\p{L}\p{N}_-]*)\s*\}\}/gu

const HEADER_NAME = /^[\w!#$%&'*+.^`|~-]+$/

interface TestPlanning {
  /** Every route name. Absent when a manifest could not be read, and so may hold more. */
  routeNames: ReadonlyMap<string, unknown> | undefined
  report: Report
}

export function planTests(lists: Located[], planning: TestPlanning): PlannedTest[] {
  const nodes = lists.flatMap((list) => (list.value ? list.items() : []))
  return nodes.flatMap((node) => planTest(node, planning) ?? [])
}

function planTest(node: Located, planning: TestPlanning): PlannedTest | undefined {
  const { report } = planning
  const entry = checkShape<TestEntry>(node, testSchema, 'this test', report)
  if (!entry || entry.damaged) return undefined
  const { name, gate: isGate = false } = entry.value
  const listed = entry.get('steps')
  const stray = listed && entry.entries().find(([key]) => !['name', 'gate', 'steps'].includes(key))
  if (stray) {
    const message = `\`${stray[0]}\` cannot stand beside \`steps\`: put it into one of them`
    report.error('CONFLICTING_KEYS', stray[1].keySource, message)
    return undefined
  }

  const entries = listed?.items().map((step) => checkShape<StepEntry>(step, stepSchema, 'this step', report))
  const captured = new Set<string>()
  const planned = (entries ?? [entry as Located<StepEntry>]).map((step) =>
    step && !step.damaged ? planStep(step, captured, planning) : undefined,
  )
  const steps = planned.filter((step) => step !== undefined)
  if (steps.length < planned.length) return undefined
  if (steps.every(({ expect }) => Object.keys(expect).length === 0)) {
    report.error('MISSING_KEY', entry.source, 'this test needs `expect`, or it could never fail')
  }
  if (isGate && (steps.length > 1 || !['GET', 'HEAD'].includes(steps[0]!.method))) {
    const message = 'a gate is one GET or HEAD request, since it runs against the real database'
    report.error('BAD_TEST', entry.get('gate')!.keySource, message)
  }
  return { name, isGate, steps, source: entry.source }
}

/** Adds to `captured` what the step keeps for later ones. */
function planStep(
  entry: Located<StepEntry>,
  captured: Set<string>,
  planning: TestPlanning,
): TestStep | undefined {
  const { report } = planning
  const key = soleKey(entry, TEST_METHODS, 'method, or one step for each', report)
  if (key === undefined) {
    report.error('MISSING_KEY', entry.source, `this needs a method and path: ${oneOf(TEST_METHODS)}`)
    return undefined
  }
  const method = key.toUpperCase()
  const bodyKey = soleKey(entry, ['json', 'form'], 'body', report)
  if (bodyKey && ['GET', 'HEAD'].includes(method)) {
    const hint =
      bodyKey === 'json' ? 'what the response must hold goes under `expect`' : 'put it into the query'
    report.error('BAD_TEST', entry.get(bodyKey)!.keySource, `a ${method} request has no body`, hint)
  }
  for (const [name, { keySource }] of entry.get('headers')?.entries() ?? []) {
    if (!HEADER_NAME.test(name)) report.error('BAD_HEADER', keySource, `\`${name}\` is no header name`)
  }
  checkRouteName(entry.get('expect')?.get('route'), planning)
  for (const [member, node] of entry.entries()) {
    if (member !== 'name') checkCaptured(node, captured, report)
  }

  const { headers = {}, json, form, expect = {}, capture = {} } = entry.value
  for (const name of Object.keys(capture)) captured.add(name)
  const { value: path, keySource: source } = entry.get(key) as Located<string>
  return { method, path, headers, json, form, expect, capture, source }
}

function checkRouteName(node: Located<string> | undefined, { routeNames, report }: TestPlanning): void {
  if (!node || !routeNames || routeNames.has(node.value)) return
  const hint = didYouMean(node.value, routeNames.keys())
  report.error('UNKNOWN_ROUTE', node.source, `no route is named \`${node.value}\``, hint)
}

function checkCaptured(node: Located, captured: ReadonlySet<string>, report: Report): void {
  const { value } = node
  for (const child of node.children()) checkCaptured(child, captured, report)
  if (typeof value !== 'string') return
  for (const [written, name] of value.matchAll(CAPTURED)) {
    if (captured.has(name!)) continue
    const message = `no earlier step of this test captures \`${name}\``
    report.error('BAD_TEST', node.sourceOf(written), message, didYouMean(name!, captured))
  }
}
