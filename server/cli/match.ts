import { describeMatch, explainMiss, isMethod, Matcher, type Hit, type Miss } from '../describe/match.js'
import { describeMiddleware, describeResponses, describeRoute, describeRules } from '../plan/describe.js'
import { labelOf } from '../routing/route.js'
import { openApp, readPlan, type AppFlags } from './app.js'
import { printJson, printTable } from './output.js'
import { UsageError } from './usage.js'

export async function match(method: string, url: string, dir: string, flags: AppFlags): Promise<number> {
  if (!isMethod(method)) throw new UsageError(`\`${method}\` is no method: write \`match GET /users/1\``)
  const { layout, environment } = openApp(dir, flags)
  const matcher = await Matcher.of(await readPlan(layout), environment)
  const outcome = await matcher.match(method, url)
  if (flags.json) printJson(describeMatch(outcome))
  else if (outcome.matched) printHit(outcome)
  else printMiss(outcome)
  return outcome.matched ? 0 : 1
}

function printHit({ route, params, refusal, policies }: Hit): void {
  const row = describeRoute(route)
  const labelled = (label: string, lines: string[]): string[][] =>
    lines.map((line, at) => [at === 0 ? label : '', line])
  printTable([
    ['route', labelOf(route)],
    ...labelled('name', row.name ? [row.name] : []),
    ...labelled(
      'params',
      Object.entries(params).map(([name, text]) => `${name} = ${text}`),
    ),
    ...labelled('chain', route.middleware.map(describeMiddleware)),
    ...labelled('rules', describeRules(route)),
    ...labelled('responses', describeResponses(route)),
    ...labelled('policies', policies),
    ['target', row.target],
    ['source', row.source],
    ...labelled('refused', refusal ? [`400 ${refusal}`] : []),
  ])
}

function printMiss(miss: Miss): void {
  console.log(`no match: ${explainMiss(miss)}`)
  if (miss.nearest.length === 0) return
  console.log('nearest routes:')
  const rows = miss.nearest.map(describeRoute)
  printTable(rows.map((row) => ['', row.method, (row.host ?? '') + row.path, row.source]))
}
