import type { ParamEntry } from '../../schemas/routes.js'
import { cite, messageOf, type Report, type Source } from '../diagnostics/report.js'
import { didYouMean } from '../diagnostics/suggest.js'
import { composed } from '../manifest/composed.js'
import { hasPlaceholder } from '../manifest/environment.js'
import type { Located } from '../manifest/located.js'
import type { Plan, PlannedBinding, PlannedParam, PlannedResource } from '../planned.js'
import { isOptional, namesIn, type Segment } from '../routing/path.js'
import { wholePattern } from '../routing/patterns.js'
import type { Host, ParamType } from '../routing/route.js'
import { modelNamed } from './models.js'
import type { Scope } from './scope.js'

type Lookup = Pick<PlannedBinding, 'model' | 'by' | 'scope'>

interface ParamContext {
  host: Host | undefined
  segments: Segment[]
  declared: Scope['params']
  authorizedAt: Scope['authorizedAt']
  /** Whether a handler or an `authorize` needs the rows. A `scope` needs them on any route. */
  needsRows: boolean
  resource?: PlannedResource
  source: Source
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

/** All that may hold parameters: the labels of the hosts, and then the path. */
export function withHostLabels(hosts: Host[] | undefined, segments: Segment[]): Segment[] {
  return hosts ? [...hosts.flatMap(({ labels }) => labels), ...segments] : segments
}

export function planParams(route: ParamContext, plan: Plan, report: Report): PlannedParam[] {
  const params: PlannedParam[] = []
  const labels = route.host?.labels
  const all = labels ? [...labels, ...route.segments] : route.segments
  const hasScope = (name: string): boolean => route.declared.get(name)?.some((it) => it.get('scope')) ?? false
  const binds = route.needsRows || (route.declared.size > 0 && all.flatMap(namesIn).some(hasScope))
  for (const segment of all) {
    for (const name of namesIn(segment)) {
      if (labels && params.some((param) => param.name === name)) {
        report.error(
          'BAD_HOST',
          route.source,
          `the parameter \`${name}\` stands twice in this route's host and path`,
        )
      }
      const entries = route.declared.get(name) ?? []
      const entry = entries.at(-1)
      const param: PlannedParam = {
        name,
        optional: isOptional(segment),
        type: typeof entry?.value === 'string' ? (entry.value as ParamType) : 'string',
        source: entry?.source ?? route.source,
      }
      if (labels?.includes(segment)) param.inHost = true
      const pattern = entry?.get('pattern')
      if (pattern && isSound(pattern, report)) param.pattern = composed(pattern.value)
      const binding =
        itemBindingOf(name, route.resource) ?? bindingOf(name, entries, { params, plan, report })
      if (binding && binds) {
        const at = route.segments.indexOf(segment)
        const outer = route.authorizedAt.findLast(({ segments, hosts }) =>
          param.inHost ? !hosts?.includes(route.host!) : segments <= at,
        )
        const isOnlyChecked = !route.needsRows
        param.binding = {
          ...binding,
          outerAuthorize: outer?.authorize ?? 0,
          isOnlyChecked,
          source: param.source,
        }
      }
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

/** A resource's item is always its row, within the resource's own scope. */
function itemBindingOf(name: string, resource: PlannedResource | undefined): Lookup | undefined {
  return resource?.param === name ? { model: resource.model, by: resource.by, scope: {} } : undefined
}

function bindingOf(
  name: string,
  entries: Located<ParamEntry>[],
  { params, plan, report }: { params: PlannedParam[]; plan: Plan; report: Report },
): Lookup | undefined {
  const entry = entries.at(-1)
  const named =
    entry?.get('model') ?? entries.findLast((it) => it.get('scope') && it.get('model'))?.get('model')
  const isOptedOut = entry && !entry.get('model') && !entry.get('by') && !entry.get('scope')
  const modelName = named?.value ?? name
  const scope = scopeAmong(entries, { param: name, model: isOptedOut ? undefined : modelName }, report)
  if (isOptedOut) return undefined
  const model = entry
    ? modelNamed({ name: modelName, source: (named ?? entry).source }, plan, report)
    : plan.models.get(name)
  if (!model) return undefined
  const earlier = params.map((param) => param.name)
  for (const [, { value, source }] of scope) {
    if (earlier.includes(value)) continue
    const message = `the path has no parameter \`${value}\` before \`${name}\``
    report.error('UNKNOWN_PARAM', source, message, didYouMean(value, earlier))
  }
  const columns = Object.fromEntries([...scope].map(([column, { value }]) => [column, value]))
  return { model: modelName, by: entry?.get('by')?.value ?? model.key.name, scope: columns }
}

/**
 * By column, what the scopes of a parameter's entries ask for. A scope that cannot hold is reported: the parameter is
 * no row, or one of another model, or an inner scope has the same column.
 */
export function scopeAmong(
  entries: Located<ParamEntry>[],
  { param, model, isItem }: { param: string; model: string | undefined; isItem?: boolean },
  report: Report,
): Map<string, Located<string>> {
  const scope = new Map<string, Located<string>>()
  const reportDropped = (dropped: Located, why: string): void => {
    const message = `the \`scope\` at ${cite(dropped.source)} does not hold here, since ${why}`
    report.warn(
      'SCOPE_DROPPED',
      entries.at(-1)!.source,
      message,
      'move the route out of that group if this is meant',
    )
  }
  let itsModel = isItem ? model : param
  for (const entry of entries) {
    const own = entry.get('scope')
    if (!own) continue
    itsModel = entry.get('model')?.value ?? itsModel
    if (itsModel !== model) {
      reportDropped(own, `\`${param}\` is ${model === undefined ? 'no row' : `a row of \`${model}\``}`)
      continue
    }
    for (const [column, value] of own.entries()) {
      const outer = scope.get(column)
      if (outer && outer.value !== value.value) reportDropped(outer, `\`${column}\` is given another value`)
      scope.set(column, value)
    }
  }
  return scope
}
