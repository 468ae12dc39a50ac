import { parseAllDocuments } from 'yaml'
import { Report, type Diagnostic } from '../diagnostics/report.js'
import { decodeText } from './decode.js'
import { Flattener } from './flatten.js'
import type { Positions } from './located.js'
import { reportSyntaxErrors } from './syntax-errors.js'

export interface ParsedFile {
  positions: Positions
  /** One for each `---` document that holds something. */
  documents: { value: unknown; record: number }[]
  /** How many values the file holds once its aliases are written out. */
  size: number
  /** Something could not be read, so names that the file may define are unknown. */
  partial: boolean
  diagnostics: Diagnostic[]
}

export function parseManifest(file: string, bytes: Uint8Array): ParsedFile {
  const { text, lossy } = decodeText(bytes)
  const lines = { file, text, lineStarts: lineStartsOf(text) }
  const report = new Report()
  const flattener = new Flattener(lines, lossy, report)
  const documents: ParsedFile['documents'] = []
  let partial = false

  // The library's own check for repeated keys takes quadratic time.
  const options = { uniqueKeys: false, intAsBigInt: true, prettyErrors: false, resolveKnownTags: false }
  for (const document of parseAllDocuments(text, options)) {
    const problems = [...document.errors, ...document.warnings.filter(({ code }) => code.startsWith('TAG'))]
    reportSyntaxErrors(problems, lines, report)
    const flat = problems.length === 0 ? flattener.flatten(document.contents) : undefined
    if (!flat) partial = true
    else if (flat.value !== null) documents.push({ value: flat.value, record: flat.record })
  }
  const positions = { ...lines, records: Int32Array.from(flattener.records) }
  return { positions, documents, size: flattener.size, partial, diagnostics: report.diagnostics }
}

function lineStartsOf(text: string): Int32Array {
  const starts = [0]
  for (let end = text.indexOf('\n'); end !== -1; end = text.indexOf('\n', end + 1)) starts.push(end + 1)
  return Int32Array.from(starts)
}
