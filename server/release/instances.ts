import { defaultOf } from '../code/code.js'
import type { Modules } from '../code/modules.js'
import { messageOf } from '../diagnostics/report.js'
import { didYouMean } from '../diagnostics/suggest.js'
import type { Middleware } from '../http/context.js'
import { stringify } from '../json.js'
import { BUILT_INS, createBuiltIn } from '../middleware/create.js'
import type { MiddlewareUse, Plan, Reference } from '../plan/plan.js'
import type { Building } from './building.js'
import { withinTime } from './within-time.js'

const FOLDER = 'middleware.'

/** By declaration. `recipe` is what the instance was made from: while that holds, it is kept. */
export type Instances = Map<string, { recipe: string; middleware: Middleware }>

/** Makes one instance for each declaration, or takes it over from the live release. */
export async function createInstances(
  plan: Plan,
  building: Building,
  previous?: Instances,
): Promise<Instances> {
  const { modules, pacer } = building
  const instances: Instances = new Map()
  if (!modules) return instances
  const own = new Set(
    modules.names.filter((name) => name.startsWith(FOLDER)).map((name) => name.slice(FOLDER.length)),
  )
  const known = new Set([...own, ...BUILT_INS])
  const isKnown = ({ name, source }: Reference): boolean => {
    if (known.has(name)) return true
    if (plan.partial) return false
    const file = `${modules.code.bundle.folder}/middleware/${name.replaceAll('.', '/')}.ts`
    const isGroup = plan.middlewareGroups.has(name)
    const nearest = didYouMean(name, [...known, ...plan.middlewareGroups.keys()])
    const hint = name.includes(',') ? `write a list: [${name}]` : (nearest ?? `create ${file}`)
    const message = `no middleware is named \`${name}\``
    building.report.error('UNKNOWN_MIDDLEWARE', source, message, isGroup ? 'a group takes no options' : hint)
    return false
  }

  for (const use of plan.middleware) {
    if (pacer.due) await pacer.rest()
    if (!isKnown(use)) continue
    const isOwn = own.has(use.name)
    const recipe = stringify([isOwn && modules.code.bundle.hash, use.options])
    const kept = previous?.get(use.id)
    const middleware =
      kept?.recipe === recipe
        ? kept.middleware
        : await (isOwn ? createOwn(use, modules, building) : createBuiltIn(use, building))
    if (middleware) instances.set(use.id, { recipe, middleware })
  }
  for (const exclusion of plan.idleExclusions) {
    if (plan.partial || !(plan.middlewareGroups.has(exclusion.name) || isKnown(exclusion))) continue
    const message = `\`${exclusion.name}\` is not in this chain, so \`without\` has nothing to leave out`
    building.report.warn('IDLE_WITHOUT', exclusion.source, message)
  }
  return instances
}

async function createOwn(
  { name, options, source }: MiddlewareUse,
  modules: Modules,
  { environment, report }: Building,
): Promise<Middleware | undefined> {
  const exports = modules.exportsOf(FOLDER + name, source)
  if (!exports) return undefined
  const file = modules.fileOf(FOLDER + name)
  const refuse = (message: string, hint?: string): undefined =>
    void report.error('BAD_MIDDLEWARE', source, message, hint)
  const plain = defaultOf(exports)
  if (options === undefined && typeof plain === 'function') return plain as Middleware
  if (typeof exports.create !== 'function') {
    return typeof plain === 'function'
      ? refuse(`\`${name}\` takes no options`, `export \`create(options)\` from ${file}`)
      : refuse(`${file} exports neither a default \`(ctx, next)\` function nor \`create(options)\``)
  }
  if (!environment.isComplete(options)) return undefined
  try {
    const created: unknown = await withinTime(exports.create(environment.expand(options ?? {})))
    if (typeof created === 'function') return created as Middleware
    return refuse(`\`create\` in ${file} must return a \`(ctx, next)\` function`)
  } catch (error) {
    return refuse(`\`${name}\` could not be created: ${environment.redact(messageOf(error))}`)
  }
}
