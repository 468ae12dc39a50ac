import type { Accounts } from '../accounts/visitor.js'
import { Modules } from '../code/modules.js'
import type { Trial } from '../code/trial.js'
import { Catalog } from '../database/catalog.js'
import { createModel } from '../database/model.js'
import { Selection } from '../database/selection.js'
import type { Report } from '../diagnostics/report.js'
import { locatingUnder } from '../http/addresses.js'
import type { Middleware } from '../http/context.js'
import type { ReleaseView, Shell } from '../http/exchange.js'
import { paginate } from '../lists/paginate.js'
import { Pacer } from '../manifest/pacer.js'
import { rateLimitWith } from '../middleware/throttle.js'
import { withHostsFilledIn } from '../plan/hosts.js'
import type { Plan } from '../planned.js'
import { createUrlBuilder } from '../routing/url.js'
import { buildAccounts, linksAndOrigins } from './accounts.js'
import { buildDispatcher } from './chains.js'
import { createInstances, ownDeclarationsOf } from './instances.js'
import type { Snapshot } from './loader.js'
import { Program } from './program.js'
import { Release } from './release.js'
import { buildRequests } from './request-stages.js'
import type { BuildTools, Resources } from './resources.js'
import { buildStages } from './stages.js'
import { mayPass } from './waiting-code.js'

export interface Assembly {
  resources: Resources
  report: Report
  trial: Trial
  /** The live release, whose code and middleware are kept where they have not changed. */
  previous?: Release
  /** Only check: no bootstrap runs, an unset variable is a warning, and there is no release. */
  dry?: { database: boolean }
}

/** Checks the plan against code and database, starts the code, and composes the chains. */
export async function assemble(
  { plan: written, shell, flawed }: Snapshot,
  program: Program | undefined,
  { resources, report, trial, previous, dry }: Assembly,
): Promise<Release | undefined> {
  const modules = program && new Modules(program.code, report, trial)
  const catalog =
    dry?.database === false
      ? undefined
      : new Catalog(resources.database, resources.environment, report, resources.withheld)
  const tools: BuildTools = { ...resources, modules, catalog, report, pacer: new Pacer() }
  const plan = await withHostsFilledIn(written, tools)
  await catalog?.addModels(plan)
  const accounts = await buildAccounts(plan, tools)

  const { instances, createOwn } = await createInstances(plan, tools, previous?.reusable.instances)
  const { stages: requests, schemas } = await buildRequests(plan, tools, previous?.reusable.schemas)
  const stages = await buildStages(plan, requests, tools)
  if (!program || !modules) return undefined
  Program.bootstrapOf(modules, report)
  if (!shell || flawed || report.failed || trial.isOver || dry) {
    // Only to find more mistakes, which is not worth running `create` at each of many tries.
    if (!previous || !mayPass(report.diagnostics)) await program.create(undefined, createOwn)
    return undefined
  }

  const view = viewOf({ plan, shell, program, accounts, catalog: catalog! }, resources)
  program.view ??= view
  await program.boot(modules, report)
  if (report.failed || trial.isOver) return undefined
  await program.create(view, createOwn)
  const declarations = ownDeclarationsOf(plan)
  const isOutgrown =
    program.wentLive && program.isShapedByManifests && declarations !== previous?.reusable.declarations
  if (report.failed || trial.isOver || isOutgrown) return undefined

  const used = program.hasOwnKoa ? program.koa().middleware : []
  const outermost = used.map((run) => ({ name: run.name || 'app.koa.use', run: run as Middleware }))
  if (view.basePath) outermost.unshift({ name: '--base-path', run: locatingUnder(view.basePath) })
  const dispatcher = await buildDispatcher(plan, { view, instances, stages, outermost }, tools.pacer)
  const gates = plan.tests.filter(({ isGate }) => isGate)
  return new Release(dispatcher, program, catalog!.models, gates, { instances, schemas, declarations })
}

interface ViewParts {
  plan: Plan
  shell: Shell
  program: Program
  accounts: Accounts
  catalog: Catalog
}

function viewOf({ plan, shell, program, accounts, catalog }: ViewParts, resources: Resources): ReleaseView {
  const { logger, database, appKey, environment, basePath, openStreams, counters } = resources
  const route = createUrlBuilder(plan.routes, basePath)
  const { services, errorHooks, sharers, koa } = program
  // Asking for the key now warns at start, and not at the first failed form, that it is not set.
  if (plan.inertia) appKey()
  return {
    ...linksAndOrigins(plan, route, resources),
    route,
    hasHosts: plan.routes.some(({ host }) => host),
    basePath,
    openStreams,
    accounts,
    rateLimit: rateLimitWith(counters),
    resolve: services.resolve,
    models: Object.fromEntries(
      [...catalog.models].map(([name, table]) => [name, createModel(new Selection(table))]),
    ),
    paginate,
    redact: environment.secrets.inErrors,
    errorHooks,
    sharers,
    koa,
    shell,
    logger,
    appKey,
    database,
  }
}
