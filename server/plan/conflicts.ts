import { cite, type Report } from '../diagnostics/report.js'
import type { Pacer } from '../manifest/pacer.js'
import { rankOf, shapesOf, type Segment } from './path.js'
import type { PlannedRoute } from './plan.js'

/** Reports routes between which no rule could choose. */
export async function checkConflicts(routes: PlannedRoute[], report: Report, pacer: Pacer): Promise<void> {
  const rivals = new Map<string, { route: PlannedRoute; shape: Segment[] }[]>()
  for (const route of routes) {
    if (pacer.due) await pacer.rest()
    for (const shape of shapesOf(route.segments)) {
      const key =
        route.method + JSON.stringify(shape.map((it) => (it.kind === 'literal' ? it.text : rankOf(it))))
      const equals = rivals.get(key) ?? []
      const rival = equals.find((other) => shape.every((segment, at) => overlap(segment, other.shape[at]!)))
      if (!rival) {
        equals.push({ route, shape })
        rivals.set(key, equals)
        continue
      }
      const other = `${rival.route.path} at ${cite(rival.route.source)}`
      if (JSON.stringify(shape.map(textsOf)) === JSON.stringify(rival.shape.map(textsOf))) {
        report.error('DUPLICATE_ROUTE', route.source, `${route.method} ${route.path} duplicates ${other}`)
      } else {
        const message = `${route.method} ${route.path} ties with ${other}: some URLs fit both equally well`
        report.error('AMBIGUOUS_ROUTE', route.source, message)
      }
      break
    }
  }
}

function textsOf(segment: Segment): string[] {
  return segment.kind === 'mixed' ? segment.texts : []
}

/** For segments of one rank. A parameter takes any text, so only the two ends can disagree. */
function overlap(one: Segment, other: Segment): boolean {
  if (one.kind !== 'mixed' || other.kind !== 'mixed') return true
  const [a, b] = [one.texts[0]!, other.texts[0]!]
  const [y, z] = [one.texts.at(-1)!, other.texts.at(-1)!]
  return (y.endsWith(z) || z.endsWith(y)) && (a.startsWith(b) || b.startsWith(a))
}
