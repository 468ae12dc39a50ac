import { headline } from '../diagnostics/format.js'
import type { Diagnostic } from '../diagnostics/report.js'
import type { Logger } from '../log.js'
import type { Reloader } from './reloader.js'

const FILES_SHOWN = 3

export function counted(count: number, noun: string): string {
  // Not `toLocaleString`, whose first call costs a noticeable part of the start.
  return `${String(count).replace(/\B(?=(\d{3})+$)/g, ',')} ${noun}${count === 1 ? '' : 's'}`
}

/** One line for each reload, accepted or not. */
export function logReloads(reloader: Reloader, logger: Logger): void {
  reloader.on('reloaded', ({ release, previous, files, milliseconds, warnings }) => {
    if (warnings.length > 0) logger.warn(withText(warnings), counted(warnings.length, 'warning'))
    if (!previous) return
    const routes = release.plan.routes.length
    const ms = Math.round(milliseconds)
    const names = files.slice(0, FILES_SHOWN).join(', ') + (files.length > FILES_SHOWN ? ', …' : '')
    const fields = { event: 'reloaded', release: release.hash, routes, files, ms }
    logger.info(fields, `reloaded ${counted(routes, 'route')} in ${ms} ms (${names})`)
  })
  reloader.on('rejected', ({ diagnostics }) => {
    const fields = { event: 'rejected', release: reloader.release.hash, ...withText(diagnostics) }
    logger.error(fields, 'edit rejected; the live release stays')
  })
  reloader.on('restored', () => {
    logger.info(
      { event: 'restored', release: reloader.release.hash },
      'the files match the live release again',
    )
  })
}

function withText(diagnostics: Diagnostic[]): object {
  return { diagnostics: diagnostics.map((diagnostic) => ({ text: headline(diagnostic), ...diagnostic })) }
}
