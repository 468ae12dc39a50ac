import { builtInSchemas, type BuiltInName, type BuiltInOptions } from '../../schemas/built-ins.js'
import { messageOf, type Report } from '../diagnostics/report.js'
import { schemaProblems } from '../diagnostics/schema-problems.js'
import type { Middleware } from '../http/context.js'
import { hasPlaceholder, type Environment } from '../manifest/environment.js'
import { isMapping } from '../manifest/located.js'
import { ownSchemas } from '../manifest/shape.js'
import { parseBoolean } from '../manifest/units.js'
import type { MiddlewareUse } from '../plan/plan.js'
import { OptionError, type Create, type Equipment } from './built-in.js'

/** Each is loaded when a manifest names it, and its libraries with it. */
const MODULES: { [Name in BuiltInName]: () => Promise<{ create: Create<BuiltInOptions<Name>> }> } = {
  bearer: () => import('./bearer.js'),
  cors: () => import('./cors.js'),
  csrf: () => import('./csrf.js'),
  headers: () => import('./headers.js'),
  jwt: () => import('./jwt.js'),
  logger: () => import('./logger.js'),
  throttle: () => import('./throttle.js'),
  timing: () => import('./timing.js'),
}

export const BUILT_INS = Object.keys(MODULES)

type Surroundings = Omit<Equipment, 'id'> & { environment: Environment; report: Report }

/** Nothing, once what is wrong with the options is in the report. */
export async function createBuiltIn(
  use: MiddlewareUse,
  surroundings: Surroundings,
): Promise<Middleware | undefined> {
  const { environment, report, logger, counters, appKey } = surroundings
  const name = use.name as BuiltInName
  const sourceOf = (option = ''): MiddlewareUse['source'] =>
    Object.hasOwn(use.optionSources, option) ? use.optionSources[option]! : use.source
  const options = expandOptions(use, environment)
  const validate = ownSchemas.compile(builtInSchemas[name] as object)
  // An unset name is reported by itself, and leaves the rest of the options to check.
  const written = (path: string[]): unknown =>
    path.reduce((value, step) => (value as Record<string, unknown>)?.[step], use.options)
  const problems = validate(options) ? [] : schemaProblems(validate.errors!, `\`${name}\``, written)
  const misspelt = problems.some(({ code }) => code === 'UNKNOWN_KEY')
  for (const { code, path, message, hint } of problems) {
    if (code === 'MISSING_KEY' ? misspelt : code === 'BAD_VALUE' && !environment.isComplete(written(path)))
      continue
    report.error('BAD_OPTION', sourceOf(path[0]), message, hint)
  }
  // Taken as it stands, `$TOKEN` would be a token that anyone can guess.
  const unbraced = Object.entries(use.options ?? {}).flatMap(([option, value]) =>
    [value]
      .flat()
      .filter((it) => /^\$[A-Z_][A-Z\d_]*$/.test(String(it)))
      .map((it) => [option, String(it)] as const),
  )
  for (const [option, text] of unbraced) {
    report.error(
      'BAD_PLACEHOLDER',
      sourceOf(option),
      `\`${text}\` is plain text`,
      `did you mean \`\${${text.slice(1)}}\`?`,
    )
  }
  if (problems.length + unbraced.length > 0 || !environment.isComplete(use.options)) return undefined

  try {
    const { create } = (await MODULES[name]()) as { create: Create<unknown> }
    return await create(options, { id: use.id, logger, counters, appKey })
  } catch (error) {
    const option = error instanceof OptionError ? error.option : undefined
    report.error('BAD_OPTION', sourceOf(option), `\`${name}\`: ${environment.redact(messageOf(error))}`)
    return undefined
  }
}

/** A placeholder gives text, except where an option wants a number or a boolean. */
function expandOptions({ name, options = {} }: MiddlewareUse, environment: Environment): unknown {
  if (!isMapping(options)) return environment.expand(options)
  const { properties = {} } = builtInSchemas[name as BuiltInName] as {
    properties?: Record<string, { type: unknown }>
  }
  const entries = Object.entries(options).map(([key, written]) => {
    const value = environment.expand(written)
    const types = hasPlaceholder(written) ? [properties[key]?.type].flat() : []
    if (types.includes('boolean')) return [key, parseBoolean(String(value)) ?? value]
    return [key, types.includes('integer') && /^\s*\d+\s*$/.test(String(value)) ? Number(value) : value]
  })
  return Object.fromEntries(entries)
}
