import type { Report } from '../diagnostics/report.js'
import { placeholdersIn } from '../manifest/environment.js'
import type { Located } from '../manifest/located.js'
import type { Pacer } from '../manifest/pacer.js'
import { documentsOf, type ParsedFile } from '../manifest/parse.js'
import type { Reference } from '../planned.js'

/** Finds the environment names that serving these files needs, and reports malformed placeholders. */
export async function findVariables(files: ParsedFile[], report: Report, pacer: Pacer): Promise<Reference[]> {
  const documents = files.filter(({ positions }) => positions.text.includes('${')).flatMap(documentsOf)
  const found: Reference[][] = []
  for (const document of documents) found.push(await variablesOf(document, report, pacer))
  return found.flat()
}

async function variablesOf(document: Located, report: Report, pacer: Pacer): Promise<Reference[]> {
  const served = document.entries().flatMap(([key, node]) => (/^x-|^tests$/.test(key) ? [] : [node]))
  const tests = document.get('tests')?.items() ?? []
  const isGate = (test: Located): boolean => test.get('gate')?.value === true
  // What only `waybill test` needs must not keep a server from starting.
  await variablesIn(
    tests.filter((test) => !isGate(test)),
    report,
    pacer,
  )
  return variablesIn([...served, ...tests.filter(isGate)], report, pacer)
}

async function variablesIn(pending: Located[], report: Report, pacer: Pacer): Promise<Reference[]> {
  const variables: Reference[] = []
  const seen = new Set<unknown>()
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
      for (const child of node.children()) pending.push(child)
    }
  }
  return variables
}
