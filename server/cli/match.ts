import { distance } from 'fastest-levenshtein'
import { messageOf } from '../diagnostics/report.js'
import { parseParam, parserFor } from '../plan/param-parsers.js'
import { Environment, hasPlaceholder } from '../manifest/environment.js'
import { Pacer } from '../manifest/pacer.js'
import { describeEndpoint, describeMiddleware, describeRoute, describeRules } from '../plan/describe.js'
import type { Plan, PlannedRoute } from '../plan/plan.js'
import { indexOf, splitPath, type Match } from '../plan/route-index.js'
import { openApp, readPlan, type AppFlags } from './app.js'
import { printJson, printTable } from './output.js'
import { UsageError } from './usage.js'

const NEAREST_SHOWN = 3

export async function match(givenMethod: string, url: string, dir: string, flags: AppFlags): Promise<number> {
  if (!/^[a-z-]+$/i.test(givenMethod))
    throw new UsageError(`\`${givenMethod}\` is no method: write \`match GET /users/1\``)
  const method = givenMethod.toUpperCase()
  const plan = await readPlan(openApp(dir, flags).layout)
  const index = await indexOf(plan.routes, new Pacer())
  // Not by `new URL`, which folds away the dots and slashes that a server may be sent.
  const parts = splitPath(`/${url.replace(/^(https?:\/\/[^/?#]*)?\/?|[?#].*$/gis, '')}`)
  const found = parts && index.find(method, parts)
  if (found) explainMatch(found, flags)
  else explainMiss({ method, parts, allowed: parts ? index.allowed(parts) : [], plan }, flags)
  return found ? 0 : 1
}

function explainMatch({ value: route, params }: Match<PlannedRoute>, { json }: AppFlags): void {
  const row = describeRoute(route)
  const refusal = refusalOf(route, params)
  if (json) return printJson({ matched: true, ...row, params, refusal })
  const labelled = (label: string, lines: string[]): string[][] =>
    lines.map((line, at) => [at === 0 ? label : '', line])
  printTable([
    ['route', `${row.method} ${row.path}`],
    ...labelled('name', row.name ? [row.name] : []),
    ...labelled(
      'params',
      Object.entries(params).map(([name, text]) => `${name} = ${text}`),
    ),
    ...labelled('chain', route.middleware.map(describeMiddleware)),
    ...labelled('rules', describeRules(route)),
    ['target', row.target],
    ['source', row.source],
    ...labelled('refused', refusal ? [`400 ${refusal}`] : []),
  ])
}

function refusalOf({ params }: PlannedRoute, texts: Record<string, string>): string | undefined {
  try {
    for (const param of params.filter(
      ({ name, pattern }) => Object.hasOwn(texts, name) && !hasPlaceholder(pattern),
    )) {
      const parser = parserFor(param, new Environment({}))
      if (parser) parseParam(param.name, texts[param.name]!, parser)
    }
    return undefined
  } catch (error) {
    return messageOf(error)
  }
}

interface Miss {
  method: string
  /** Absent for a malformed path. */
  parts: string[] | undefined
  allowed: string[]
  plan: Plan
}

function explainMiss({ method, parts, allowed, plan }: Miss, { json }: AppFlags): void {
  const status = !parts ? 400 : allowed.length === 0 ? 404 : method === 'OPTIONS' ? 204 : 405
  const fallback = status === 404 && plan.fallback ? describeEndpoint(plan.fallback) : null
  const nearest = parts ? nearestRoutes(plan.routes, method, parts).map(describeRoute) : []
  if (json) return printJson({ matched: false, status, allowed, fallback, nearest })

  const causes = { 400: 'the path has a malformed escape or a NUL', 404: 'no route has this path' }
  const cause = status === 400 || status === 404 ? causes[status] : `this path takes ${allowed.join(', ')}`
  console.log(
    `no match: ${cause}, so ${fallback ? `the fallback answers (${fallback.target}, ${fallback.source})` : `the answer is ${status}`}`,
  )
  if (nearest.length === 0) return
  console.log('nearest routes:')
  printTable(nearest.map((row) => ['', row.method, row.path, row.source]))
}

/** By the edits that would make the path fit, where a parameter fits whatever stands in its place. */
function nearestRoutes(routes: PlannedRoute[], method: string, parts: string[]): PlannedRoute[] {
  const asked = parts.join('/').toLowerCase()
  const scored = routes.map((route) => {
    const filled = route.segments.map((segment, at) => {
      if (segment.kind === 'literal') return segment.text
      return segment.kind === 'wildcard'
        ? parts.slice(at).join('/')
        : segment.kind === 'mixed'
          ? segment.texts.join('')
          : (parts[at] ?? 'x')
    })
    return {
      route,
      edits: distance(asked, filled.join('/').toLowerCase()) + (route.method === method ? 0 : 0.5),
    }
  })
  const near = scored.filter(({ edits }) => edits <= Math.max(3, asked.length / 2))
  return near
    .sort((a, b) => a.edits - b.edits)
    .slice(0, NEAREST_SHOWN)
    .map(({ route }) => route)
}
