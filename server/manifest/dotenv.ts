import { readFileSync } from 'node:fs'
import { join } from 'node:path'
import { parse } from 'dotenv'
import { LoadError } from '../diagnostics/format.js'
import { Report, type Diagnostic } from '../diagnostics/report.js'
import { decodeText, UNREADABLE_BYTE } from './decode.js'
import type { Variables } from './environment.js'

const FILE = '.env'
/** A quote that ends its own line comes first, so that `"C:\dir\"` does not run on into the next variable. */
const QUOTED = [
  String.raw`"(?:\\.|[^"\\\n])*"`,
  String.raw`"[^"\n]*"`,
  String.raw`"(?:\\[^]|[^"\\])*"`,
  '"[^"]*"',
  "'[^']*'",
  String.raw`'(?:\\.|[^'\\\n])*'`,
  '`[^`]*`',
].join('|')
const NAME = String.raw`[^\S\n]*(?:export[^\S\n]+)?([\w.-]+)(?:[^\S\n]*=|:[^\S\n])[^\S\n]*`
/** A variable whose value is in quotes, and so may span lines; or else any one line. */
const ENTRY = new RegExp(String.raw`${NAME}(${QUOTED})[^\S\n]*(?:#[^\n]*)?(?:\n|$)|[^\n]*\n?`, 'g')
const BARE_VALUE = new RegExp(`^${NAME}(.*)`)
/** If this line were passed over, the app would start all the same, on another database. */
const DATABASE_LINE = /^\W*((export|set)\s+|\$env:)?DATABASE_URL\b/i

interface Dotenv {
  variables: Variables
  /** They name lines, and never quote one. */
  warnings: Diagnostic[]
}

/** The app's `.env`, under the variables that are already set. Throws a `LoadError` rather than misread it. */
export function withDotenv(dir: string, given: Variables): Dotenv {
  const { text, lossy } = decodeText(readIfThere(join(dir, FILE)))
  const report = new Report()
  const read = new Map<string, string>()
  let line = 1
  // dotenv passes over what it cannot read, so it is given one entry at a time.
  for (const [entry, , quoted] of text.matchAll(ENTRY)) {
    const source = { file: FILE, line, column: 1 }
    line += entry.split('\n').length - 1
    if (/^\s*(#|$)/.test(entry)) continue

    const [name, parsed = ''] = Object.entries(parse(entry))[0] ?? []
    if (name === undefined) {
      const isFatal = DATABASE_LINE.test(entry) && given.DATABASE_URL === undefined
      const hint = 'write `NAME=value`, or start a comment with `#`'
      report[isFatal ? 'error' : 'warn']('BAD_DOTENV', source, 'this line sets no variable', hint)
      continue
    }
    const value = quoted?.startsWith('"') ? unescaped(quoted.slice(1, -1)) : parsed
    read.set(name, value)
    if (given[name] !== undefined) continue
    if (lossy && value.includes(UNREADABLE_BYTE)) {
      report.error(
        'ENCODING',
        source,
        `the value of ${name} has bytes that are not UTF-8`,
        'save the file as UTF-8',
      )
    }
    const doubt = quoted === undefined && doubtAbout(BARE_VALUE.exec(entry)?.[2] ?? '', value)
    if (doubt) {
      report.warn('BAD_DOTENV', source, `the value of ${name} ${doubt}`, 'put all of it in straight quotes')
    }
  }
  if (report.failed) throw new LoadError(report.diagnostics)
  return { variables: { ...Object.fromEntries(read), ...given }, warnings: report.diagnostics }
}

function readIfThere(path: string): Buffer {
  try {
    return readFileSync(path)
  } catch (error) {
    // A folder named `.env` is some other tool's.
    if (['ENOENT', 'ENOTDIR', 'EISDIR'].includes(String((error as NodeJS.ErrnoException).code))) {
      return Buffer.alloc(0)
    }
    throw error
  }
}

/** Other backslashes stay, as in a Windows path. dotenv would keep that of `\"` too, and read `C:\repo` as two lines. */
function unescaped(text: string): string {
  return text.replace(/\\r\\n|\\["n]/g, (escape) => JSON.parse(`"${escape}"`) as string)
}

/** For a value that is not in a closed pair of quotes. */
function doubtAbout(written: string, value: string): string | undefined {
  if (/^[^#]*[^\s#]#|^#\S/.test(written)) return 'ends at its `#`, which starts a comment'
  if (/^["'`]/.test(value)) return 'starts with a quote that does not close at its end, and keeps that quote'
  return /^[“‘„]/.test(value) ? 'keeps its curly quotes' : undefined
}
