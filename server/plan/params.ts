import type { ParamEntry } from '../../schemas/routes.js'
import { messageOf, type Report, type Source } from '../diagnostics/report.js'
import { didYouMean } from '../diagnostics/suggest.js'
import { composed } from '../manifest/composed.js'
import { hasPlaceholder } from '../manifest/environment.js'
import type { Located } from '../manifest/located.js'
import type { Plan, PlannedBinding, PlannedParam, PlannedResource } from '../planned.js'
import { isOptional, namesIn, type Segment } from '../routing/path.js'
import { wholePattern } from '../routing/patterns.js'
import type { Host, ParamType } from '../routing/route.js'
import { modelNamed } from './models.js'

export type DeclaredParams = ReadonlyMap<string, Located<ParamEntry>>

interface ParamContext {
  host: Host | undefined
  segments: Segment[]
  declared: DeclaredParams
  /** Only a route with a handler or an `authorize` fetches rows. */
  binds: boolean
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
  for (const segment of labels ? [...labels, ...route.segments] : route.segments) {
    for (const name of namesIn(segment)) {
      if (labels && params.some((param) => param.name === name)) {
        report.error(
          'BAD_HOST',
          route.source,
          `the parameter \`${name}\` stands twice in this route's host and path`,
        )
      }
      const entry = route.declared.get(name)
      const param: PlannedParam = {
        name,
        optional: isOptional(segment),
        type: typeof entry?.value === 'string' ? (entry.value as ParamType) : 'string',
        source: entry?.source ?? route.source,
      }
      if (labels?.includes(segment)) param.inHost = true
      const pattern = entry?.get('pattern')
      if (pattern && isSound(pattern, report)) param.pattern = composed(pattern.value)
      const binding = itemBindingOf(name, route.resource) ?? bindingOf(name, entry, { params, plan, report })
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

/** A resource's item is always its row, within the resource's own scope. */
function itemBindingOf(
  name: string,
  resource: PlannedResource | undefined,
): Omit<PlannedBinding, 'source'> | undefined {
  return resource?.param === name ? { model: resource.model, by: resource.by, scope: {} } : undefined
}

function bindingOf(
  name: string,
  entry: Located<ParamEntry> | undefined,
  { params, plan, report }: { params: PlannedParam[]; plan: Plan; report: Report },
): Omit<PlannedBinding, 'source'> | undefined {
  const [named, by, scope] = [entry?.get('model'), entry?.get('by'), entry?.get('scope')]
  const modelName = named?.value ?? name
  if (entry && !named && !by && !scope) return undefined
  const model = entry
    ? modelNamed({ name: modelName, source: (named ?? entry).source }, plan, report)
    : plan.models.get(name)
  if (!model) return undefined
  const earlier = params.map((param) => param.name)
  for (const [, { value, source }] of scope?.entries() ?? []) {
    if (earlier.includes(value)) continue
    const message = `the path has no parameter \`${value}\` before \`${name}\``
    report.error('UNKNOWN_PARAM', source, message, didYouMean(value, earlier))
  }
  return { model: modelName, by: by?.value ?? model.key.name, scope: scope?.value ?? {} }
}
