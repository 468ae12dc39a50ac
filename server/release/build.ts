import { Code } from '../code/code.js'
import { Modules } from '../code/modules.js'
import { Catalog } from '../database/catalog.js'
import { createModel } from '../database/model.js'
import type { Report } from '../diagnostics/report.js'
import { Dispatcher } from '../http/dispatcher.js'
import { runProtocols } from '../inertia/protocol.js'
import { Pacer } from '../manifest/pacer.js'
import { createUrlBuilder } from '../plan/url.js'
import type { Building, Resources } from './building.js'
import { buildChains } from './chains.js'
import { createInstances } from './instances.js'
import type { Blueprint } from './loader.js'
import { Program } from './program.js'
import { Release } from './release.js'
import { buildRequests } from './request-stages.js'

interface BuildOptions {
  resources: Resources
  report: Report
  /** The live release, whose code and middleware are kept where they have not changed. */
  previous?: Release
  /** Only check: no bootstrap runs, an unset variable is a warning, and there is no release. */
  dry?: { database: boolean }
}

/** Joins a plan to its code. With any error in the report there is no release, and nothing is left running. */
export async function buildRelease(
  { plan, bundle, shell, flawed }: Blueprint,
  { resources, report, previous, dry }: BuildOptions,
): Promise<Release | undefined> {
  for (const { name, source } of plan.variables) {
    if (resources.environment.get(name) !== undefined) continue
    const hint = `set it, or give a default: \`\${${name}:-value}\``
    const message = `the environment variable ${name} is not set`
    if (dry) report.warn('UNSET_VARIABLE', source, message, hint)
    else report.error('UNSET_VARIABLE', source, message, hint)
  }
  const route = createUrlBuilder(plan.routes)
  const kept = previous?.program.code.bundle.hash === bundle?.hash ? previous?.program : undefined
  const program =
    kept ?? (bundle && new Program(await Code.run(bundle, resources.environment.redact), resources))
  const modules = program && new Modules(program.code, report)
  const catalog =
    dry?.database === false ? undefined : new Catalog(resources.database, resources.environment, report)
  const building: Building = { ...resources, modules, catalog, report, pacer: new Pacer() }
  await catalog?.addModels(plan)

  const instances = await createInstances(plan, building, previous?.reusable.instances)
  const { stages: requests, schemas } = await buildRequests(plan, building, previous?.reusable.schemas)
  const chains = await buildChains(plan, { instances, requests }, building)
  if (modules) Program.bootstrapOf(modules, report)
  if (!program || !shell || flawed || report.failed || dry) return undefined

  const { services, errorHooks, sharers } = program
  const models = Object.fromEntries([...catalog!.models].map(([name, table]) => [name, createModel(table)]))
  const { logger, database, appKey } = resources
  // Asking for the key now warns at start, and not at the first failed form, that it is not set.
  if (plan.inertia) appKey()
  const site = {
    route,
    resolve: services.resolve,
    errorHooks,
    sharers,
    shell,
    logger,
    appKey,
    database,
    models,
  }
  const dispatcher = new Dispatcher(site, chains.globals, runProtocols)
  for (const [planned, chain] of chains.routes) {
    if (building.pacer.due) await building.pacer.rest()
    dispatcher.addRoute(planned, chain)
  }
  if (chains.fallback) dispatcher.setFallback(chains.fallback)
  const release = new Release(dispatcher, program, { instances, schemas })
  if (!kept) release.activate()
  await program.boot(modules!, report)
  if (!report.failed) return release
  await release.retire()
  return undefined
}
