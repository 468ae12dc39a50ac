import type { DevelopedApp } from '../dev/failure.js'
import type { Context } from '../http/context.js'
import { createLogger, type Logger, type LogLevel } from '../log/logger.js'

/** Node's ten frames end before the app's own where a library such as knex stands between. */
const FRAMES_FOR_A_PERSON = 50

export interface ReportSettings {
  logLevel: LogLevel
  /** The command is `dev`. No variable can say so, since `serve` must never show a failure to a client. */
  isDev: boolean
}

/** How a serving process tells of what happens in it. */
export interface Reporter {
  /** It redacts nothing. */
  logger: Logger
  followRequest?: (ctx: Context) => void
}

export async function reporterFor(app: DevelopedApp, { logLevel, isDev }: ReportSettings): Promise<Reporter> {
  if (isDev || process.stdout.isTTY) {
    Error.stackTraceLimit = Math.max(Error.stackTraceLimit, FRAMES_FOR_A_PERSON)
  }
  if (!isDev) return { logger: createLogger(logLevel) }
  const { DevReporter } = await import('../dev/reporter.js')
  return new DevReporter(app, logLevel)
}
