import { resolve } from 'node:path'
import Koa from 'koa'
import { paintFor } from '../diagnostics/colour.js'
import { formatDiagnostics } from '../diagnostics/format.js'
import { counted } from '../diagnostics/suggest.js'
import { useAppKey } from '../http/cookies.js'
import { createLogger } from '../log/logger.js'
import { MemoryCounters } from '../middleware/memory-counters.js'
import { warnOfUnused } from '../plan/unused.js'
import { buildRelease } from '../release/build.js'
import { diagnosticsOf, Loader } from '../release/loader.js'
import { closeResources, createResources } from '../release/resources.js'
import { warnOfEmptyManifests } from '../reload/cut-off.js'
import { enforce, PolicyFile } from '../reload/policy-file.js'
import { openApp, policiesOf, type AppFlags } from './app.js'
import { printJson } from './output.js'

export async function check(dir: string, flags: AppFlags & { database?: boolean }): Promise<number> {
  const { layout, environment } = openApp(dir, flags)
  const snapshot = await new Loader(layout).read(environment)
  const { plan, report } = snapshot
  warnOfEmptyManifests(snapshot)
  const policies = policiesOf(flags)
  if (policies) await enforce(await new PolicyFile(resolve(layout.dir, policies), layout).read(), snapshot)
  // A check opens no socket, so `throttle` gets no Redis to connect to.
  const resources = {
    ...createResources(layout, environment, createLogger('silent')),
    counters: new MemoryCounters(),
  }
  const koa = new Koa()
  useAppKey(koa, resources.appKey)
  await buildRelease(snapshot, { resources, koa, report, dry: { database: !!flags.database } })
  await closeResources(resources)
  // A route with a mistake is missing from the plan, and what it uses would look unused.
  if (!snapshot.flawed) warnOfUnused(plan, snapshot.bundle?.script ?? '', report)

  const diagnostics = diagnosticsOf(snapshot)
  const errors = diagnostics.filter(({ severity }) => severity === 'error').length
  const warnings = diagnostics.length > errors ? `, ${counted(diagnostics.length - errors, 'warning')}` : ''
  if (flags.json) {
    printJson({ ok: errors === 0, routes: plan.routes.length, diagnostics })
  } else {
    if (diagnostics.length > 0) console.log(`${formatDiagnostics(diagnostics, paintFor(process.stdout))}\n`)
    console.log(
      (errors > 0 ? counted(errors, 'error') : `ok: ${counted(plan.routes.length, 'route')}`) + warnings,
    )
  }
  return errors > 0 ? 1 : 0
}
