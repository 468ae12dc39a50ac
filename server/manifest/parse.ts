import { Report, type Diagnostic } from '../diagnostics/report.js'
import { decodeText } from './decode.js'
import { readDocuments } from './documents.js'
import { Flattener } from './flatten.js'
import { lineStartsOf, Located, sourceAt, type Positions } from './located.js'
import { reportSyntaxErrors, TOO_DEEP } from './syntax-errors.js'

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

export function documentsOf({ documents, positions }: ParsedFile): Located[] {
  return documents.map(({ value, record }) => new Located(value, positions, record))
}

export function parseManifest(file: string, bytes: Uint8Array): ParsedFile {
  const { text, lossy } = decodeText(bytes)
  const lines = { file, text, lineStarts: lineStartsOf(text) }
  const report = new Report()
  // Copied from a web page, this looks like indentation and is read as part of a key.
  const pasted = /^[ -]*\u00A0|^[ -]*[\w.]+:\u00A0/m.exec(text)
  if (pasted && !/[|>][+-]?\d?\n/.test(text.slice(0, pasted.index))) {
    report.error(
      'YAML_SYNTAX',
      sourceAt(lines, pasted.index + pasted[0].length - 1),
      'this is a no-break space',
      'replace it with a plain space',
    )
  }
  const syntax = readDocuments(report.failed ? '' : text)
  const flattener = new Flattener({ lines, lossy, earlierItems: syntax.earlierItems }, report)
  const documents: ParsedFile['documents'] = []
  if (syntax.tooDeepAt !== undefined) report.error('LIMIT_DEPTH', sourceAt(lines, syntax.tooDeepAt), TOO_DEEP)
  let partial = report.failed

  for (const { contents, problems } of syntax.documents) {
    reportSyntaxErrors(problems, lines, report)
    const flat = problems.length === 0 ? flattener.flatten(contents) : undefined
    if (!flat) partial = true
    else if (flat.value !== null) documents.push({ value: flat.value, record: flat.record })
  }
  const positions = { ...lines, records: Int32Array.from(flattener.records) }
  return { positions, documents, size: flattener.size, partial, diagnostics: report.diagnostics }
}
