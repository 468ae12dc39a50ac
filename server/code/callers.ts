import { sep } from 'node:path'
import { fileURLToPath } from 'node:url'
import { SERVER_FOLDER } from '../diagnostics/frames.js'

const DEEPEST = 200

/** The files whose code led to a call of `callee`, innermost first, with bundles under their scripts' names. */
export function callersOf(callee: (...values: never[]) => unknown): string[] {
  const { prepareStackTrace, stackTraceLimit } = Error
  const holder: { stack?: NodeJS.CallSite[] } = {}
  try {
    Error.prepareStackTrace = (_error, sites) => sites
    Error.stackTraceLimit = DEEPEST
    Error.captureStackTrace(holder, callee)
    const files = holder.stack!.flatMap((site) => site.getFileName() ?? [])
    return files.map((file) => (file.startsWith('file:') ? fileURLToPath(file) : file))
  } finally {
    Object.assign(Error, { prepareStackTrace, stackTraceLimit })
  }
}

export function isServingRequest(callers: string[]): boolean {
  return callers.some((file) => file.startsWith(`${SERVER_FOLDER}http${sep}`))
}

/** Node's own code or a package's, which works for whoever called it. */
export function isOfLibrary(file: string): boolean {
  return file.startsWith('node:') || file.includes(`${sep}node_modules${sep}`)
}
