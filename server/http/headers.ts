import { validateHeaderName, validateHeaderValue } from 'node:http'

/** They describe the connection on which a message came, and not the message. */
export const CONNECTION_HEADERS = [
  'connection',
  'keep-alive',
  'proxy-connection',
  'transfer-encoding',
  'trailer',
  'upgrade',
]

/** They belong to one body, and are wrong for another that replaces it. */
export const BODY_HEADERS = [
  'content-type',
  'content-length',
  'content-encoding',
  'content-disposition',
  'etag',
  'last-modified',
  'location',
]

const SET_BY_SERVER = ['content-length', 'transfer-encoding']

/** The further headers that a `Connection` header declares to be of this connection only, in lower case. */
export function namedByConnection(connection: string | string[] | null | undefined): string[] {
  if (!connection || connection === 'keep-alive') return []
  return String(connection)
    .toLowerCase()
    .split(',')
    .map((name) => name.trim())
}

/** Why a header cannot be sent, if it cannot. It never quotes the value. */
export function headerProblem(name: string, value: unknown): string | undefined {
  if (SET_BY_SERVER.includes(name.toLowerCase())) return `the server sets \`${name}\` itself`
  try {
    validateHeaderName(name)
  } catch {
    return `\`${name}\` is not a valid header name`
  }
  try {
    validateHeaderValue(name, String(value))
    return undefined
  } catch {
    return `the header \`${name}\` has a line break, or another character that headers cannot carry`
  }
}
