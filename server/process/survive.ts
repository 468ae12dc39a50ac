import type { Logger } from '../log.js'

/** One handler's stray promise or timer must not take every other request down with it. */
export function surviveStrayErrors(logger: Logger): void {
  process.on('unhandledRejection', (err) =>
    logger.error({ event: 'stray-error', err }, 'a promise was rejected, and nothing awaited it'),
  )
  process.on('uncaughtException', (err) =>
    logger.error({ event: 'stray-error', err }, 'an error was thrown outside any request'),
  )
}
