import type { YAMLError } from 'yaml'
import type { Report, Source } from '../diagnostics/report.js'
import { MAX_DEPTH, MAX_NESTING } from './limits.js'
import { sourceAt, type Positions } from './located.js'

export const TOO_DEEP = `values nest more than ${MAX_NESTING} deep (groups and includes may nest ${MAX_DEPTH} deep)`

/** Unquoted text with `{a}` or `{{a}}` in it, after a key or as a list item. */
const BRACED_TEXT = /(?<=: +|[[,] *)[^\s"'{}[\],]+(?:(?:\{\{[^\s{}]*\}\}|\{[^\s{}]*\})[^\s{}[\],]*)+/

/** One mistake upsets all that follows it, so after the first only those with a sure cause count. */
export function reportSyntaxErrors(
  errors: readonly YAMLError[],
  lines: Omit<Positions, 'records'>,
  report: Report,
): void {
  const seen = new Set<number>()
  for (const error of errors.toSorted((a, b) => a.pos[0] - b.pos[0]).slice(0, 1000)) {
    const source = sourceAt(lines, Math.min(error.pos[0], Math.max(0, lines.text.trimEnd().length - 1)))
    if (seen.has(source.line)) continue
    const line = lines.text.slice(lines.lineStarts[source.line - 1], lines.lineStarts[source.line])
    const braced = line.length < 2000 ? BRACED_TEXT.exec(line) : null
    const tab = /^ *\t/.exec(line)

    if (tab) {
      const place = { ...source, column: tab[0].length }
      report.error('YAML_TAB', place, 'a tab cannot indent YAML', 'indent with spaces')
    } else if (braced && isInsideBrackets(line.slice(0, braced.index), error)) {
      const what = braced[0].startsWith('/') ? 'path' : 'value'
      const message = `inside { } or [ ], YAML reads the braces of \`${braced[0]}\` as its own`
      const place = { ...source, column: braced.index + 1 }
      report.error('YAML_UNQUOTED', place, message, `quote the ${what}: "${braced[0]}"`)
    } else if (seen.size === 0) {
      report.error('YAML_SYNTAX', openingQuote(error, lines) ?? source, describe(error), hintFor(error))
    } else continue
    seen.add(source.line)
  }
}

/** The library notices a quote that is not closed only where the text after it ends. */
function openingQuote({ message, pos }: YAMLError, lines: Omit<Positions, 'records'>): Source | undefined {
  const quote = /^Missing closing (["'])quote/.exec(message)?.[1]
  return quote === undefined ? undefined : sourceAt(lines, lines.text.lastIndexOf(quote, pos[0] - 1))
}

function isInsideBrackets(before: string, error: YAMLError): boolean {
  return /[[{]/.test(before) || /flow-map-start|flow (map|seq)/.test(error.message)
}

function describe({ code, message }: YAMLError): string {
  if (code === 'BLOCK_AS_IMPLICIT_KEY') return 'a key stands inside the value of another key'
  if (code === 'MULTILINE_IMPLICIT_KEY') return 'this line is neither a `key: value` nor part of a value'
  return message.charAt(0).toLowerCase() + message.slice(1, 200)
}

function hintFor({ code }: YAMLError): string | undefined {
  if (code === 'BLOCK_AS_IMPLICIT_KEY') {
    return 'check the indentation here and on the next line, or quote a value that holds `: `'
  }
  if (code === 'MULTILINE_IMPLICIT_KEY') return 'check its colon and its indentation'
  if (code === 'BAD_ALIAS') return 'quote a value that starts with `*`'
  if (code === 'BAD_INDENT') return 'check the indentation, and that brackets are closed'
  return code === 'TAG_RESOLVE_FAILED' ? 'quote a value that starts with `!`' : undefined
}
