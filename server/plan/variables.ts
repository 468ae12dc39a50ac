import type { Report } from '../diagnostics/report.js'
import { placeholdersIn } from '../manifest/environment.js'
import type { Located } from '../manifest/located.js'
import type { Pacer } from '../manifest/pacer.js'
import type { Reference } from './plan.js'

/** Finds the environment names that a document needs, and reports malformed placeholders. */
export async function findVariables(document: Located, report: Report, pacer: Pacer): Promise<Reference[]> {
  const variables: Reference[] = []
  const seen = new Set<unknown>()
  const pending = document.entries().flatMap(([key, node]): Located[] => (key.startsWith('x-') ? [] : [node]))
  for (const node of pending) {
    if (pacer.due) await pacer.rest()
    const { value } = node
    if (typeof value === 'string') {
      for (const { text, name, fallback } of placeholdersIn(value)) {
        const source = node.sourceOf(text)
        if (name === undefined) {
          const message = 'a placeholder is written `${NAME}` or `${NAME:-default}`'
          report.error('BAD_PLACEHOLDER', source, message, 'write `$${` for the plain text `${`')
        } else if (fallback === undefined) variables.push({ name, source })
      }
    } else if (typeof value === 'object' && value !== null && !seen.has(value)) {
      seen.add(value)
      const children = Array.isArray(value) ? node.items() : node.entries().map(([, child]) => child)
      for (const child of children) pending.push(child)
    }
  }
  return variables
}
