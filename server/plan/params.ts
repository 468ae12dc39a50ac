import type { ParamEntry } from '../../schemas/routes.js'
import { messageOf, type Report, type Source } from '../diagnostics/report.js'
import { didYouMean } from '../diagnostics/suggest.js'
import { hasPlaceholder } from '../manifest/environment.js'
import type { Located } from '../manifest/located.js'
import { isOptional, namesIn, type Segment } from './path.js'
import type { ParamType, Plan, PlannedBinding, PlannedParam } from './plan.js'

export type DeclaredParams = ReadonlyMap<string, Located<ParamEntry>>

interface ParamContext {
  segments: Segment[]
  declared: DeclaredParams
  /** Only a route with a handler fetches rows. */
  binds: boolean
  source: Source
}

/** A pattern for the whole value, with Unicode classes where its syntax allows them. */
export function wholePattern(pattern: string): RegExp {
  // Alone first: `a)(b` would pass once it is wrapped.
  const { flags } = lenientPattern(pattern, '')
  return new RegExp(`^(?:${pattern})$`, flags)
}

export function lenientPattern(pattern: string, flags: string): RegExp {
  try {
    return new RegExp(pattern, flags.includes('u') ? flags : `${flags}u`)
  } catch {
    return new RegExp(pattern, flags)
  }
}

/** Reports entries of `params` that name no parameter of the path. */
export function checkParamNames(params: Located | undefined, segments: Segment[], report: Report): void {
  const names = segments.flatMap(namesIn)
  for (const [name, { keySource }] of params?.entries() ?? []) {
    if (names.includes(name)) continue
    report.error(
      'UNKNOWN_PARAM',
      keySource,
      `no path here has a parameter \`${name}\``,
      didYouMean(name, names),
    )
  }
}

export function planParams(route: ParamContext, plan: Plan, report: Report): PlannedParam[] {
  const params: PlannedParam[] = []
  for (const segment of route.segments) {
    for (const name of namesIn(segment)) {
      const entry = route.declared.get(name)
      const param: PlannedParam = {
        name,
        optional: isOptional(segment),
        type: typeof entry?.value === 'string' ? (entry.value as ParamType) : 'string',
        source: entry?.source ?? route.source,
      }
      const pattern = entry?.get('pattern')
      if (pattern && isSound(pattern, report)) param.pattern = pattern.value
      const binding = bindingOf(name, entry, { params, plan, report })
      if (binding && route.binds) param.binding = { ...binding, source: param.source }
      params.push(param)
    }
  }
  return params
}

function isSound({ value, source }: Located<string>, report: Report): boolean {
  try {
    return hasPlaceholder(value) || !!wholePattern(value)
  } catch (error) {
    report.error('BAD_PATTERN', source, messageOf(error))
    return false
  }
}

function bindingOf(
  name: string,
  entry: Located<ParamEntry> | undefined,
  { params, plan, report }: { params: PlannedParam[]; plan: Plan; report: Report },
): Omit<PlannedBinding, 'source'> | undefined {
  const [named, by, scope] = [entry?.get('model'), entry?.get('by'), entry?.get('scope')]
  const modelName = named?.value ?? name
  const model = plan.models.get(modelName)
  if (entry && !named && !by && !scope) return undefined
  if (!model) {
    if (entry && !plan.partial) {
      const hint = didYouMean(modelName, plan.models.keys()) ?? 'declare it under `models`'
      report.error('UNKNOWN_MODEL', (named ?? entry).source, `no model is named \`${modelName}\``, hint)
    }
    return undefined
  }
  const earlier = params.map((param) => param.name)
  for (const [, { value, source }] of scope?.entries() ?? []) {
    if (earlier.includes(value)) continue
    const message = `the path has no parameter \`${value}\` before \`${name}\``
    report.error('UNKNOWN_PARAM', source, message, didYouMean(value, earlier))
  }
  return { model: modelName, by: by?.value ?? model.key.name, scope: scope?.value ?? {} }
}
