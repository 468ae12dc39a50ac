import { hintToKeep } from '../code/kept.js'
import { defaultOf } from '../code/loaded-bundle.js'
import type { Modules } from '../code/modules.js'
import { NotRunning } from '../code/trial.js'
import { hintForArguments, takesExpressParameters } from '../diagnostics/habits.js'
import { messageOf } from '../diagnostics/report.js'
import { didYouMean } from '../diagnostics/suggest.js'
import type { NamedMiddleware } from '../http/chain.js'
import type { Middleware } from '../http/context.js'
import { stringify } from '../json.js'
import { createBuiltIn } from '../middleware/create.js'
import { BUILT_INS, builtInNamed, builtInOf, isBuiltInFor } from '../middleware/index.js'
import type { MiddlewareUse, Plan, Reference } from '../planned.js'
import type { App } from './app.js'
import type { BuildTools } from './resources.js'

const FOLDER = 'middleware.'

/** `recipe` is what the instance was made from: while that holds, it is kept. */
interface Instance extends NamedMiddleware {
  recipe: string
}

/** By declaration. */
export type Instances = Map<string, Instance>

interface Instantiation {
  instances: Instances
  /** Adds the instances of the app's own `create` functions. They come last, so that they can use its services. */
  createOwn(app: App): Promise<void>
}

/** What the manifests declare of the app's own middleware, as text to compare. */
export function ownDeclarationsOf({ middleware }: Plan): string {
  return stringify(middleware.filter((use) => !builtInOf(use)).map(({ id, options }) => [id, options]))
}

/** Makes one instance for each declaration, or takes it over from the live release. */
export async function createInstances(
  plan: Plan,
  tools: BuildTools,
  previous?: Instances,
): Promise<Instantiation> {
  const { modules, pacer } = tools
  const instances: Instances = new Map()
  const waiting: ((app: App) => Promise<void>)[] = []
  const createOwn = async (app: App): Promise<void> => {
    for (const create of waiting) await create(app)
  }
  if (!modules) return { instances, createOwn }
  const own = new Set(
    modules.names.filter((name) => name.startsWith(FOLDER)).map((name) => name.slice(FOLDER.length)),
  )
  const builtIns = Object.keys(BUILT_INS).filter((name) => isBuiltInFor(name, plan))
  const known = new Set([...own, ...builtIns])
  const isKnown = ({ name, source }: Reference): boolean => {
    if (known.has(name)) return true
    if (plan.partial) return false
    const hint = hintForUnknown(name, { plan, own, known, folder: modules.code.bundle.folder })
    tools.report.error('UNKNOWN_MIDDLEWARE', source, `no middleware is named \`${name}\``, hint)
    return false
  }

  const add = ({ id, name }: MiddlewareUse, recipe: string, run: Middleware | undefined): void => {
    if (run) instances.set(id, { name, recipe, run })
  }
  for (const use of plan.middleware) {
    if (pacer.due) await pacer.rest()
    if (!isKnown(use)) continue
    const isOwn = own.has(use.name)
    const recipe = recipeOf(use, isOwn ? modules.code.id : 'built-in')
    const kept = previous?.get(use.id)
    if (kept?.recipe === recipe) {
      instances.set(use.id, kept)
    } else if (isOwn) {
      const create = creatorOf(use, modules, tools)
      if (create) waiting.push(async (app) => add(use, recipe, await create(app)))
    } else {
      add(use, recipe, await createBuiltIn(use, tools))
    }
  }
  for (const exclusion of plan.idleExclusions) {
    if (plan.partial || !(plan.middlewareGroups.has(exclusion.name) || isKnown(exclusion))) continue
    const message = `\`${exclusion.name}\` is not in this chain, so \`without\` has nothing to leave out`
    tools.report.warn('IDLE_WITHOUT', exclusion.source, message)
  }
  return { instances, createOwn }
}

function recipeOf({ options }: MiddlewareUse, codeId: string): string {
  return options === undefined ? codeId : `${codeId} ${stringify(options)}`
}

interface Names {
  plan: Plan
  own: Set<string>
  /** The app's own, and the built-ins that it can use. */
  known: Set<string>
  /** The label of the handlers' folder. */
  folder: string
}

function hintForUnknown(written: string, { plan, own, known, folder }: Names): string {
  if (plan.middlewareGroups.has(written)) return 'a group takes no options'
  const [, name, given] = /^([\w.-]+):(.*)$/.exec(written) ?? []
  if (name === 'can' && !own.has(name)) {
    return 'write `authorize` on the route, with a condition or the name of a function'
  }
  if (name) return hintForArguments(name, given!, !own.has(name) && builtInNamed(name) !== undefined)
  if (written.includes(',')) return `write a list: [${written}]`
  const nearest = didYouMean(written, [...known, ...plan.middlewareGroups.keys()])
  const forBuiltIn = builtInNamed(written) ? ', or for the built-in declare `auth: { model: user }`' : ''
  return (nearest ?? `create ${folder}/middleware/${written.replaceAll('.', '/')}.ts`) + forBuiltIn
}

/** Checks the app's module, and gives what makes its middleware. */
function creatorOf(
  { name, options, source }: MiddlewareUse,
  modules: Modules,
  { environment, report }: BuildTools,
): ((app: App) => Promise<Middleware | undefined>) | undefined {
  const exports = modules.exportsOf(FOLDER + name, source)
  if (!exports) return undefined
  const file = modules.fileOf(FOLDER + name)
  const refuse = (message: string, hint?: string): undefined => {
    report.error('BAD_MIDDLEWARE', source, message, hint)
  }
  const accept = (run: Middleware): Middleware => {
    // A package's parameters may have any names, but only Express passes three.
    if (run.length > 2 || takesExpressParameters(run)) {
      const hint = "write `async (ctx, next) => { await next() }`, or use the package's version for Koa"
      report.warn(
        'EXPRESS_SIGNATURE',
        source,
        `\`${name}\` takes \`(req, res, next)\`, and gets \`(ctx, next)\``,
        hint,
      )
    }
    return run
  }
  const plain = defaultOf(exports)
  if (options === undefined && typeof plain === 'function') return async () => accept(plain as Middleware)
  const { create } = exports
  if (typeof create !== 'function') {
    return typeof plain === 'function'
      ? refuse(`\`${name}\` takes no options`, `export \`create(options)\` from ${file}`)
      : refuse(`${file} exports neither a default \`(ctx, next)\` function nor \`create(options)\``)
  }
  if (!environment.isComplete(options)) return undefined
  return async (app) => {
    try {
      const { trial } = modules
      const given = environment.expand(options ?? {})
      const created: unknown = await trial.wait(trial.call(() => create.call(exports, given, app)))
      if (typeof created === 'function') return accept(created as Middleware)
      return refuse(`\`create\` in ${file} must return a \`(ctx, next)\` function`)
    } catch (error) {
      if (error instanceof NotRunning) return undefined
      return refuse(
        `\`${name}\` could not be created: ${environment.redact(messageOf(error))}`,
        hintToKeep(error),
      )
    }
  }
}
