// The log as a person reads it on a terminal.

import { relative } from 'node:path'
import type { Paint, Style } from '../diagnostics/colour.js'
import { formatDiagnostics, printable } from '../diagnostics/format.js'
import { appFrameIn, endOfMessage, type Excerpt, type StackFrame } from '../diagnostics/frames.js'
import type { Diagnostic } from '../diagnostics/report.js'

const LEVEL_STYLES: Record<string, Style> = { warn: 'yellow', error: 'red', fatal: 'red' }
/** By the first digit of the status. */
const STATUS_STYLES: Record<string, Style> = { 2: 'green', 3: 'cyan', 4: 'yellow', 5: 'red' }
const FRAME_START = /^ +at /
/** Of the frames that are not the app's. */
const OTHER_FRAMES = { afterOwn: 3, alone: 10 }
/** They open each line. A field of the app's with the same name would win in `JSON.parse`. */
const OWN_FIELDS = /^\{"level":"(?<level>\w+)","time":"(?<time>[^"]+)"/
const UNSHOWN_FIELDS = ['time', 'level', 'pid', 'msg', 'requestId', 'trace_id', 'span_id']

interface LogLine {
  time: string
  level: string
  msg?: unknown
  event?: unknown
  err?: { message?: unknown; stack?: unknown }
  excerpt?: Excerpt
  diagnostics?: Diagnostic[]
  [field: string]: unknown
}

/** Turns one JSON line of the log into one or more lines of text. */
export function readable(json: string, paint: Paint): string {
  const line = { ...JSON.parse(json), ...OWN_FIELDS.exec(json)?.groups } as LogLine
  const clock = paint('dim', new Date(line.time).toTimeString().slice(0, 8))
  const level = paint(LEVEL_STYLES[line.level] ?? 'dim', line.level.padEnd(5))
  return `${[`${clock} ${level} ${summaryOf(line, paint)}`, ...detailsOf(line, paint)].join('\n')}\n`
}

function summaryOf(line: LogLine, paint: Paint): string {
  const text = (value: unknown): string => printable(String(value ?? ''))
  if (line.event === 'request' && typeof line.ms === 'number') {
    const status = paint(STATUS_STYLES[text(line.status).charAt(0)] ?? 'dim', text(line.status))
    return `${paint('bold', text(line.method))} ${text(line.path)} ${status} ${paint('dim', `${line.ms} ms`)}`
  }
  const style = LEVEL_STYLES[line.level]
  const message = style ? paint(style, text(line.msg)) : text(line.msg)
  // The server's own messages say what their fields do. Those of app code may not.
  const isSelfContained = line.event !== undefined || line.err?.stack || line.diagnostics
  const fields = Object.entries(line).filter(([name]) => !UNSHOWN_FIELDS.includes(name))
  if (isSelfContained || fields.length === 0) return message
  return `${message} ${paint('dim', text(JSON.stringify(Object.fromEntries(fields))))}`
}

function detailsOf({ err, excerpt, diagnostics }: LogLine, paint: Paint): string[] {
  if (Array.isArray(diagnostics) && diagnostics.every((it) => it?.severity)) {
    return [formatDiagnostics(diagnostics, paint)]
  }
  if (typeof err?.stack !== 'string') return []
  // pino puts each cause after the stack of the error that it led to.
  const stacks = err.stack
    .split(/\n(?=caused by: )/)
    .flatMap((stack) => stackLines(stack, err.message, paint))
  return [...stacks, ...(excerpt?.lines ? excerptLines(excerpt, paint) : [])].map((line) => `  ${line}`)
}

/** The message, then the app's own frames, then the first few of the others. */
function stackLines(stack: string, message: unknown, paint: Paint): string[] {
  const messageEnd = endOfMessage(stack, String(message))
  const [restOfLine, ...lines] = stack.slice(messageEnd).split('\n')
  const words = (stack.slice(0, messageEnd) + restOfLine).split('\n')
  const own: StackFrame[] = []
  const others: string[] = []
  for (const line of lines) {
    const frame = appFrameIn(line)
    if (frame) own.push(frame)
    else if (FRAME_START.test(line)) others.push(line)
    else words.push(line)
  }
  const shown = others.slice(0, own.length > 0 ? OTHER_FRAMES.afterOwn : OTHER_FRAMES.alone)
  return [
    ...words.map((line) => paint('bold', printable(line))),
    ...own.map((frame) => `    ${paint('cyan', printable(frameText(frame)))}`),
    ...shown.map((line) => paint('dim', printable(line))),
  ]
}

function frameText({ name, path, line, column }: StackFrame): string {
  const short = relative('.', path)
  const place = `${short.startsWith('..') ? path : short}:${line}:${column}`
  return name ? `at ${name} (${place})` : `at ${place}`
}

function excerptLines({ file, line, column, lines }: Excerpt, paint: Paint): string[] {
  const width = String(lines.at(-1)?.number).length
  const numbered = lines.map(({ number, text }) => {
    const shown = `${String(number).padStart(width)} | ${printable(text.replaceAll('\t', '  '))}`
    return number === line ? paint('red', `> ${shown}`) : paint('dim', `  ${shown}`)
  })
  return [printable(`${file}:${line}:${column}`), ...numbered]
}
