import { barLateExits } from '../code/exits.js'
import type { Logger } from '../log/logger.js'

/** One handler's stray promise or timer must not take every other request down with it. */
export function surviveStrayErrors(logger: Logger): void {
  barLateExits()
  process.on('unhandledRejection', (err) =>
    logger.error({ event: 'stray-error', err }, 'a promise was rejected, and nothing awaited it'),
  )
  process.on('uncaughtException', (err) =>
    logger.error({ event: 'stray-error', err }, 'an error was thrown outside any request'),
  )
}
