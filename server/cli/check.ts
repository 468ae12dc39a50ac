import { formatDiagnostics } from '../diagnostics/format.js'
import { createLogger } from '../log.js'
import { memoryCounters } from '../middleware/counters.js'
import { warnOfUnused } from '../plan/unused.js'
import { buildRelease } from '../release/build.js'
import { closeResources, createResources } from '../release/building.js'
import { diagnosticsOf, Loader } from '../release/loader.js'
import { counted } from '../release/reload-log.js'
import { openApp, type AppFlags } from './app.js'
import { printJson } from './output.js'

export async function check(dir: string, flags: AppFlags & { database?: boolean }): Promise<number> {
  const { layout, environment } = openApp(dir, flags)
  const snapshot = await new Loader(layout).read(environment)
  const { plan, report } = snapshot
  // A check opens no socket, so `throttle` gets no Redis to connect to.
  const resources = {
    ...createResources(layout, environment, createLogger('silent')),
    counters: memoryCounters(),
  }
  await buildRelease(snapshot, { resources, report, dry: { database: !!flags.database } })
  await closeResources(resources)
  // A route with a mistake is missing from the plan, and what it uses would look unused.
  if (!snapshot.flawed) warnOfUnused(plan, snapshot.bundle?.script ?? '', report)

  const diagnostics = diagnosticsOf(snapshot)
  const errors = diagnostics.filter(({ severity }) => severity === 'error').length
  const warnings = diagnostics.length > errors ? `, ${counted(diagnostics.length - errors, 'warning')}` : ''
  if (flags.json) {
    printJson({ ok: errors === 0, routes: plan.routes.length, diagnostics })
  } else {
    if (diagnostics.length > 0) console.log(`${formatDiagnostics(diagnostics)}\n`)
    console.log(
      (errors > 0 ? counted(errors, 'error') : `ok: ${counted(plan.routes.length, 'route')}`) + warnings,
    )
  }
  return errors > 0 ? 1 : 0
}
