import { describeChange } from '../compare/change.js'
import { headline } from '../diagnostics/format.js'
import type { Diagnostic } from '../diagnostics/report.js'
import { counted } from '../diagnostics/suggest.js'
import type { Logger } from '../log/logger.js'
import type { Reloader } from './reloader.js'

const MOST_IN_MESSAGE = 3
const MOST_IN_FIELD = 100
/** Nobody wonders why an edit took this long. */
const UNNOTICED_WAIT_MS = 100

/** One line for each reload, accepted or not. */
export function logReloads(reloader: Reloader, logger: Logger): void {
  /** The files whose wait has been told of. A rejected edit that is tried again waits again. */
  let waitingHash: string | undefined
  reloader.on('reloaded', ({ release, previous, origin, files, milliseconds, warnings }) => {
    waitingHash = undefined
    logWarnings(warnings, logger)
    if (origin === 'rollback') {
      const message = `rolled back to ${release.hash}, which stands until the files change`
      return logger.warn({ event: 'rolled-back', release: release.hash, from: previous?.hash }, message)
    }
    if (origin === 'stand-in') {
      const message = `the files were rejected, so the last good release, ${release.hash}, serves in their place`
      return logger.error({ event: 'last-good', release: release.hash }, message)
    }
    if (!previous) return
    const routes = release.plan.routes.length
    const ms = Math.round(milliseconds)
    const names = firstOf(files, ', ')
    const fields = { event: 'reloaded', release: release.hash, routes, files, ms }
    logger.info(fields, `reloaded ${counted(routes, 'route')} in ${ms} ms (${names})`)
  })
  reloader.on('rejected', ({ diagnostics }) => {
    const fields = { event: 'rejected', release: reloader.release.hash, ...withText(diagnostics) }
    logger.error(fields, 'edit rejected; the live release stays')
  })
  reloader.on('waiting', ({ reason, hash, milliseconds: ms }) => {
    const isNews = ms > UNNOTICED_WAIT_MS && hash !== waitingHash
    waitingHash = hash
    logger[isNews ? 'info' : 'debug'](
      { event: 'waiting', reason, ms },
      `an edit waits until the files have been still for ${ms} ms: ${reason}`,
    )
  })
  reloader.on('weakened', (changes) => {
    const fields = { event: 'weakened', count: changes.length, changes: changes.slice(0, MOST_IN_FIELD) }
    logger.warn(
      fields,
      `now live, and weaker: ${firstOf(
        changes.map((it) => describeChange(it)),
        ' | ',
      )}`,
    )
  })
  reloader.on('policiesGone', (file) => {
    logger.warn({ event: 'policies-gone', file }, `${file} is gone or empty, so the last policies stand`)
  })
  reloader.on('stateFailed', (message) => logger.warn({ event: 'state-failed' }, message))
  reloader.on('restored', () => {
    waitingHash = undefined
    logger.info(
      { event: 'restored', release: reloader.release.hash },
      'the files match the live release again',
    )
  })
}

function firstOf(texts: string[], separator: string): string {
  return [...texts.slice(0, MOST_IN_MESSAGE), ...(texts.length > MOST_IN_MESSAGE ? ['…'] : [])].join(
    separator,
  )
}

export function logWarnings(warnings: Diagnostic[], logger: Logger): void {
  if (warnings.length > 0) logger.warn(withText(warnings), counted(warnings.length, 'warning'))
}

function withText(diagnostics: Diagnostic[]): object {
  return { diagnostics: diagnostics.map((diagnostic) => ({ text: headline(diagnostic), ...diagnostic })) }
}
