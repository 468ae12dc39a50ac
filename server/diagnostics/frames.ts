// Tells the app's own frames in a stack from those of Node, of packages and of the server.

import { isAbsolute } from 'node:path'
import { fileURLToPath } from 'node:url'

/** How the name of a bundle's script begins. No such file exists. */
export const SCRIPT_NAME = 'waybill-bundle-'
export const SERVER_FOLDER = fileURLToPath(new URL('..', import.meta.url))

const FRAME = /^ +at (?:async )?(?:(.*?) \()?(.+):(\d+):(\d+)\)?$/
/** No frame is this long, and a client's text in a message may be long enough to make the search for one slow. */
const LONGEST_FRAME = 1000
/** Packages, and the modules that the bundler makes up. */
const NOT_WRITTEN_BY_USER = /node_modules|<stdin>|[\\/](package|exports):\d+:/

export interface StackFrame {
  /** The function's name, where it has one. */
  name?: string
  path: string
  line: number
  column: number
}

/** Lines of the app's code, around a place in it. */
export interface Excerpt {
  file: string
  line: number
  column: number
  lines: { number: number; text: string }[]
}

export function isOfServer(path: string): boolean {
  return path.startsWith(SERVER_FOLDER)
}

/** One line of a stack, if it is a frame in the app's own code. */
export function appFrameIn(text: string): StackFrame | undefined {
  if (text.length > LONGEST_FRAME) return undefined
  const [, name, path = '', line, column] = FRAME.exec(text) ?? []
  const isForeign = NOT_WRITTEN_BY_USER.test(path) || path.includes(SCRIPT_NAME) || isOfServer(path)
  return isForeign || !isAbsolute(path)
    ? undefined
    : { name, path, line: Number(line), column: Number(column) }
}

/** Innermost first. The message is passed over, since a client's text in it may look like a frame. */
export function appFramesOf(error: unknown): StackFrame[] {
  if (!(error instanceof Error) || typeof error.stack !== 'string') return []
  const lines = error.stack.slice(endOfMessage(error.stack, String(error.message))).split('\n')
  return lines.flatMap((line) => appFrameIn(line) ?? [])
}

export function endOfMessage(stack: string, message: string): number {
  const start = stack.indexOf(message)
  return start === -1 ? 0 : start + message.length
}
