import { unpainted, type Paint } from './colour.js'
import { cite, type Diagnostic } from './report.js'

const EXCERPT_WIDTH = 120

/** Thrown where an app cannot start; its message lists every problem. */
export class LoadError extends Error {
  override name = 'LoadError'

  constructor(readonly diagnostics: Diagnostic[]) {
    super(formatDiagnostics(diagnostics))
  }
}

/** The diagnostics with which some work fails, or none. Any other error is thrown on. */
export async function obstaclesOf(work: Promise<unknown>): Promise<Diagnostic[]> {
  try {
    await work
    return []
  } catch (error) {
    if (error instanceof LoadError) return error.diagnostics
    throw error
  }
}

/** Control characters in users' text would otherwise drive the terminal or forge a log line. */
export function printable(text: string): string {
  return text.replace(/\p{Cc}/gu, (char) => (char === '\t' ? '→' : '�'))
}

/** Takes the user and the password out of each URL. */
export function withoutCredentials(text: string): string {
  return text.replace(/(?<=:\/\/)\S*@|^(?!\S*:\/\/)\S*@/g, '')
}

export function headline(diagnostic: Diagnostic): string {
  const { severity, code, message, hint } = diagnostic
  const text = `${cite(diagnostic)}: ${severity} ${code}: ${message}${hint ? `; ${hint}` : ''}`
  return printable(text.replace(/\s*\n\s*/g, ' '))
}

export function formatDiagnostics(diagnostics: readonly Diagnostic[], paint: Paint = unpainted): string {
  return diagnostics
    .map((it) => paint(it.severity === 'error' ? 'red' : 'yellow', headline(it)) + excerptLines(it))
    .join('\n')
}

function excerptLines({ excerpt, line, column }: Diagnostic): string {
  if (!excerpt) return ''
  const start = column > EXCERPT_WIDTH ? column - EXCERPT_WIDTH / 2 : 0
  const text = printable(excerpt.slice(start, start + EXCERPT_WIDTH + 20))
  const gutter = ' '.repeat(String(line).length)
  return `\n  ${line} | ${text}\n  ${gutter} | ${' '.repeat(column - 1 - start)}^`
}
