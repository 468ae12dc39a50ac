import { builtInSchemas, type BuiltInName } from '../../schemas/built-ins.js'
import { messageOf, type Report, type Source } from '../diagnostics/report.js'
import { schemaProblems } from '../diagnostics/schema-problems.js'
import type { Middleware } from '../http/context.js'
import { isShortOfDescriptors } from '../lazy.js'
import { hasPlaceholder, type Environment } from '../manifest/environment.js'
import { isMapping } from '../manifest/located.js'
import { ownSchemas } from '../manifest/shape.js'
import { parseBoolean } from '../manifest/units.js'
import type { MiddlewareUse } from '../planned.js'
import { builtInNamed } from './index.js'
import { OptionError, type BuiltInTools } from './kind.js'

type CreatingTools = Omit<BuiltInTools, 'id'> & { environment: Environment; report: Report }

/** Makes the middleware of one declaration. If its options are wrong, it reports that and gives nothing. */
export async function createBuiltIn(
  use: MiddlewareUse,
  tools: CreatingTools,
): Promise<Middleware | undefined> {
  const { environment, report, logger, counters, appKey } = tools
  const options = expandOptions(use, environment)
  const fitsSchema = checkOptions(use, options, tools)
  const hasBraces = checkBraces(use, report)
  if (!fitsSchema || !hasBraces || !environment.isComplete(use.options)) return undefined
  try {
    return await builtInNamed(use.name)!.create(options, { id: use.id, logger, counters, appKey })
  } catch (error) {
    // A shortage of descriptors passes, and a load that it stops is tried again.
    if (isShortOfDescriptors(error)) throw error
    const option = error instanceof OptionError ? error.option : undefined
    report.error(
      'BAD_OPTION',
      sourceOf(use, option),
      `\`${use.name}\`: ${environment.redact(messageOf(error))}`,
    )
    return undefined
  }
}

function sourceOf({ optionSources, source }: MiddlewareUse, option = ''): Source {
  return Object.hasOwn(optionSources, option) ? optionSources[option]! : source
}

function checkOptions(use: MiddlewareUse, options: unknown, { environment, report }: CreatingTools): boolean {
  const validate = ownSchemas.compile(builtInSchemas[use.name as BuiltInName] as object)
  if (validate(options)) return true
  const written = (path: string[]): unknown =>
    path.reduce((value, step) => (value as Record<string, unknown>)?.[step], use.options)
  const problems = schemaProblems(validate.errors!, `\`${use.name}\``, written)
  const isMisspelt = problems.some(({ code }) => code === 'UNKNOWN_KEY')
  for (const { code, path, message, hint } of problems) {
    if (code === 'MISSING_KEY' && isMisspelt) continue
    // An unset name is reported by itself, and leaves the rest of the options to check.
    if (code === 'BAD_VALUE' && !environment.isComplete(written(path))) continue
    report.error('BAD_OPTION', sourceOf(use, path[0]), message, hint)
  }
  return false
}

/** Taken as it stands, `$TOKEN` would be a token that anyone can guess. */
function checkBraces(use: MiddlewareUse, report: Report): boolean {
  let hasBraces = true
  for (const [option, value] of Object.entries(use.options ?? {})) {
    for (const text of [value].flat().map(String)) {
      if (!/^\$[A-Z_][A-Z\d_]*$/.test(text)) continue
      const hint = `did you mean \`\${${text.slice(1)}}\`?`
      report.error('BAD_PLACEHOLDER', sourceOf(use, option), `\`${text}\` is plain text`, hint)
      hasBraces = false
    }
  }
  return hasBraces
}

/** A placeholder gives text, except where an option wants a number or a boolean. */
export function expandOptions({ name, options = {} }: MiddlewareUse, environment: Environment): unknown {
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
