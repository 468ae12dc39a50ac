import { Ajv } from 'ajv'
import type { Report } from '../diagnostics/report.js'
import { pathOf, schemaProblems } from '../diagnostics/schema-problems.js'
import { isMapping, type Located } from './located.js'

/** In one mapping. Each is searched for a likely meaning, which a file of data would make last minutes. */
const MOST_ERRORS_WORDED = 1000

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

  const errors = validate.errors ?? []
  const problems = schemaProblems(errors.slice(0, MOST_ERRORS_WORDED), subject, (path) => node.at(path).value)
  const misspelt = problems.some(({ code }) => code === 'UNKNOWN_KEY')
  for (const { code, path, inKey, message, hint } of problems) {
    if (code === 'MISSING_KEY' && misspelt) continue
    const place = node.at(path)
    report.error(code, inKey || place.value === null ? place.keySource : place.source, message, hint)
  }
  if (!isMapping(node.value)) return undefined
  const flawedKeys = errors.flatMap(
    (error) => pathOf(error)[0] ?? (error.params.additionalProperty as string | undefined) ?? [],
  )
  return (node as Located<T>).skipping(new Set(flawedKeys))
}

/** The one key of a mapping that belongs to `keys`, which are in lower case. More than one is reported. */
export function soleKey(
  node: Located,
  keys: readonly string[],
  what: string,
  report: Report,
): string | undefined {
  const [first, second] = Object.keys(node.value as object).filter((key) => keys.includes(key.toLowerCase()))
  if (second !== undefined && node.get(second)) {
    const message = `\`${first}\` and \`${second}\` cannot stand together: give one ${what}`
    report.error('CONFLICTING_KEYS', node.get(second)!.keySource, message)
  }
  return first
}
