import { pino, type DestinationStream } from 'pino'
import { formatDiagnostics, printable } from './diagnostics/format.js'
import type { Diagnostic } from './diagnostics/report.js'

export const LOG_LEVELS = ['trace', 'debug', 'info', 'warn', 'error', 'fatal', 'silent'] as const
export type LogLevel = (typeof LOG_LEVELS)[number]

/** The part of pino's interface that Waybill uses. */
export type Logger = Record<'debug' | 'info' | 'warn' | 'error', (fields: object, message: string) => void>

interface LogLine {
  time: string
  level: LogLevel
  msg: string
  err?: { stack?: string }
  diagnostics?: Diagnostic[]
}

/** Logs to standard output: readable lines on a terminal, and JSON lines anywhere else. */
export function createLogger(level: LogLevel = 'info'): Logger {
  const options = {
    level,
    base: { pid: process.pid },
    timestamp: pino.stdTimeFunctions.isoTime,
    formatters: { level: (label: string) => ({ level: label }) },
  }
  return process.stdout.isTTY ? pino(options, terminal) : pino(options)
}

const terminal: DestinationStream = {
  write(json) {
    const { time, level, msg, err, diagnostics } = JSON.parse(json) as LogLine
    const clock = new Date(time).toTimeString().slice(0, 8)
    const lines = [`${clock} ${level.padEnd(5)} ${printable(msg)}`]
    if (err?.stack) lines.push(...err.stack.split('\n').map((line) => `  ${printable(line)}`))
    if (diagnostics) lines.push(formatDiagnostics(diagnostics))
    process.stdout.write(`${lines.join('\n')}\n`)
  },
}
