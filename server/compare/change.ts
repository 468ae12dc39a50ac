import type { Source } from '../diagnostics/report.js'
import type { Entry } from './pairing.js'

/** One line of a diff. */
export interface Change {
  method: string
  /** Only for a route that has one. */
  host?: string
  path: string
  /** `file:line`, in the old app for what was removed. */
  source: string
  details: string[]
}

export function changeOf({ method, host, path, source }: Entry, details: string[]): Change {
  const change = placed('fallback', source, details)
  return method && path ? { ...change, method, path, ...(host && { host: host.pattern }) } : change
}

/** For what has no path of its own, such as a model. */
export function placed(what: string, { file, line }: Source, details: string[]): Change {
  return { method: 'ANY', path: `(${what})`, source: `${file}:${line}`, details }
}

/** Such as `GET example.com/users`. */
export function subjectOf({ method, host = '', path }: Change): string {
  return path.startsWith('(policy ') ? path : `${method} ${host}${path}`
}

export function describeChange(change: Change, otherwise = ''): string {
  return `${subjectOf(change)}: ${change.details.join('; ') || otherwise}`
}
