// The server's log: one line for each event, as JSON or as text.

import { pino } from 'pino'
import { paintFor } from '../diagnostics/colour.js'
import { logOutput } from './output.js'
import { readable } from './readable.js'

export const LOG_LEVELS = ['trace', 'debug', 'info', 'warn', 'error', 'fatal', 'silent'] as const
export type LogLevel = (typeof LOG_LEVELS)[number]

type LevelInUse = 'debug' | 'info' | 'warn' | 'error'

/** The part of pino's interface that Waybill uses. */
export type Logger = Record<LevelInUse, (fields: object, message: string) => void>

/** The log as app code has it. Like pino's, a method takes fields or an error before the message, or the message alone. */
export type Log = Record<LevelInUse, { (fields: object, message?: string): void; (message: string): void }>

/** Logs to standard output: by default readable lines on a terminal, and JSON lines anywhere else. */
export function createLogger(level: LogLevel = 'info', isForPerson = process.stdout.isTTY): Logger {
  const options = {
    level,
    base: { pid: process.pid },
    timestamp: pino.stdTimeFunctions.isoTime,
    formatters: { level: (label: string) => ({ level: label }) },
  }
  const paint = paintFor(process.stdout)
  const write = isForPerson ? (json: string) => logOutput.write(readable(json, paint)) : logOutput.write
  const logger = pino(options, { write })
  if (level !== 'silent') {
    logOutput.onRecovery = (lines) =>
      logger.error({ event: 'log-dropped', lines }, `${lines} log lines could not be written`)
  }
  return logger
}
