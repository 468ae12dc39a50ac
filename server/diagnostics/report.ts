/** A place in a file. `file` is relative to the app; lines and columns count from 1. */
export interface Source {
  file: string
  line: number
  column: number
}

export interface Diagnostic extends Source {
  severity: 'error' | 'warning'
  code: string
  message: string
  /** How to mend it, where that is known. */
  hint?: string
  /** The text of the line, added once the files are at hand. */
  excerpt?: string
}

/** Collects problems, so that one run reports all of them, once each. */
export class Report {
  readonly #diagnostics = new Map<string, Diagnostic>()
  #failed = false

  get failed(): boolean {
    return this.#failed
  }

  /** In the order of the files and their lines. */
  get diagnostics(): Diagnostic[] {
    return [...this.#diagnostics.values()].sort(
      (a, b) => a.file.localeCompare(b.file) || a.line - b.line || a.column - b.column,
    )
  }

  error(code: string, source: Source, message: string, hint?: string): void {
    this.add({ severity: 'error', code, message, hint, ...source })
  }

  warn(code: string, source: Source, message: string, hint?: string): void {
    this.add({ severity: 'warning', code, message, hint, ...source })
  }

  add(diagnostic: Diagnostic): void {
    const { file, line, column, code, message } = diagnostic
    // An anchor, a group or a resource brings one mistake to many routes.
    this.#diagnostics.set(`${file}:${line}:${column}:${code}:${message}`, diagnostic)
    this.#failed ||= diagnostic.severity === 'error'
  }
}

export function startOf(file: string): Source {
  return { file, line: 1, column: 1 }
}

export function cite({ file, line, column }: Source): string {
  return `${file}:${line}:${column}`
}

/** The message of anything thrown. */
export function messageOf(error: unknown): string {
  return error instanceof Error ? error.message : String(error)
}
