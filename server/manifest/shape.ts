import { Ajv } from 'ajv'
import type { Report } from '../diagnostics/report.js'
import { schemaProblems } from '../diagnostics/schema-problems.js'
import { isMapping, type Located } from './located.js'

/** Compiles Waybill's own schemas, each on first use. It holds nothing of any app. */
export const ownSchemas = new Ajv({
  allErrors: true,
  verbose: true,
  strict: false,
  meta: false,
  validateSchema: false,
  ownProperties: true,
  code: { optimize: false },
})

/**
 * Checks a mapping against its schema. Keys with mistakes are reported and then skipped, so that the
 * rest is still checked; what is no mapping at all gives nothing.
 */
export function checkShape<T>(
  node: Located,
  schema: object,
  subject: string,
  report: Report,
): Located<T> | undefined {
  const validate = ownSchemas.compile(schema)
  if (validate(node.value)) return node as Located<T>

  const problems = schemaProblems(validate.errors ?? [], subject, (path) => node.at(path).value)
  const misspelt = problems.some(({ code }) => code === 'UNKNOWN_KEY')
  for (const { code, path, inKey, message, hint } of problems) {
    if (code === 'MISSING_KEY' && misspelt) continue
    const place = node.at(path)
    report.error(code, inKey || place.value === null ? place.keySource : place.source, message, hint)
  }
  if (!isMapping(node.value)) return undefined
  return (node as Located<T>).skipping(new Set(problems.flatMap(({ path }) => path[0] ?? [])))
}
