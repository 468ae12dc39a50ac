import { ACTIONS, type Action, type ActionEntry, type ResourceEntry } from '../../schemas/routes.js'
import type { Report } from '../diagnostics/report.js'
import type { Located } from '../manifest/located.js'
import { soleKey } from '../manifest/shape.js'
import type { Target } from '../planned.js'
import { formatPath } from '../routing/path.js'
import type { Method } from '../routing/route.js'
import { handlerNamed } from '../targets/handler.js'
import { modelAction } from '../targets/model/index.js'
import { planResponses } from './annotations.js'
import { checkModelAction, warnOfUnguarded, planModelResource, responsesOf } from './model-resource.js'
import { checkParamNames, withHostLabels } from './params.js'
import type { Nesting, Planning, RouteList } from './route-list.js'
import { routesIn } from './route.js'
import { pathAfter, scopeInside } from './scope.js'
import { writtenFieldsOf } from './written-fields.js'

const RESOURCE_ROUTES: Record<Action, { methods: Method[]; onItem: boolean }> = {
  index: { methods: ['GET'], onItem: false },
  show: { methods: ['GET'], onItem: true },
  store: { methods: ['POST'], onItem: false },
  update: { methods: ['PUT', 'PATCH'], onItem: true },
  destroy: { methods: ['DELETE'], onItem: true },
}

/** Adds the routes of a resource's actions. */
export function addResource(
  entry: Located<ResourceEntry>,
  outer: Nesting,
  planning: Planning,
  list: RouteList,
): void {
  const { plan, report, requestOf } = planning
  const path = entry.get('resource')
  const namer = entry.get('param') ?? entry.get('model')
  const param = namer?.value ?? 'id'
  const segments = path && pathAfter(outer.scope.segments, path, report)
  const itemSegments =
    segments && pathAfter(segments, { value: `{${param}}`, source: (namer ?? path).source }, report)
  if (!itemSegments) {
    plan.partial = true
    return
  }

  const scope = scopeInside(entry, outer.scope, segments, report)
  const chain = list.chainInside(entry, outer.middleware, `resource ${formatPath(segments)}`)
  checkParamNames(entry.get('params'), withHostLabels(scope.hosts, itemSegments), report)
  const served = planModelResource(entry, { param, entries: scope.params.get(param) ?? [] }, planning)
  const base = entry.get('name')?.value ?? segments.findLast((it) => it.kind === 'literal')?.text
  const { source } = entry
  const actions = actionsOf(entry, report)
  checkAnswerers(entry, actions, report)
  const unguarded: Action[] = []
  for (const action of actions) {
    const { methods, onItem } = RESOURCE_ROUTES[action]
    const own = ownEntryOf(entry, action)
    const inner = own ? scopeInside(own, scope, onItem ? itemSegments : segments, report) : scope
    const middleware = own
      ? list.chainInside(own, chain, `resource ${action} ${formatPath(segments)}`)
      : chain
    const place = onItem ? { ...inner, segments: itemSegments } : inner
    const request = requestOf(entry.get('requests')?.get(action))
    const isWrite = action === 'store' || action === 'update'
    const resource = served && {
      ...served,
      action,
      fields: isWrite && request ? writtenFieldsOf(request) : [],
    }
    const target = targetOf(entry, action, served?.model)
    const declared = planResponses(own?.get('responses'), planning)
    const parts = {
      name: list.name(outer.namePrefix, { value: base ? `${base}.${action}` : action, source }),
      summary: own?.get('summary')?.value,
      request,
      bodyLimit: entry.get('bodyLimit')?.value,
      responses: target?.kind === 'model' ? { ...responsesOf(resource!, source), ...declared } : declared,
      resource,
      target,
      source,
    }
    if (target?.kind === 'model') {
      const guards = { middleware, authorize: place.authorize, request }
      if (checkModelAction(entry, action, guards, report)) unguarded.push(action)
    }
    for (const method of methods) list.add(routesIn(place, { method, ...parts }, planning), middleware)
  }
  warnOfUnguarded(entry, unguarded, report)
}

function ownEntryOf(resource: Located<ResourceEntry>, action: Action): Located<ActionEntry> | undefined {
  return resource.get('actions')?.get(action)
}

function targetOf(
  resource: Located<ResourceEntry>,
  action: Action,
  model: string | undefined,
): Target | undefined {
  const [own, module] = [ownEntryOf(resource, action)?.get('handler'), resource.get('handler')]
  if (own) return handlerNamed(own.value, own.source)
  if (module) return handlerNamed(`${module.value}.${action}`, module.source)
  return model === undefined ? undefined : modelAction(model, action, resource.get('model')!.source)
}

function checkAnswerers(resource: Located<ResourceEntry>, actions: Action[], report: Report): void {
  const key = soleKey(
    resource,
    ['handler', 'model'],
    "of them, and an action's own handler under `actions`",
    report,
  )
  if (resource.damaged) return
  if (!key && actions.some((action) => !ownEntryOf(resource, action)?.get('handler'))) {
    report.error('MISSING_KEY', resource.source, 'this resource needs `handler` or `model`')
  }
  if (resource.get('model')) return
  for (const option of ['scope', 'list']) {
    const stray = resource.get(option)
    if (stray) report.error('CONFLICTING_KEYS', stray.keySource, `\`${option}\` belongs with a \`model\``)
  }
}

function actionsOf(resource: Located<ResourceEntry>, report: Report): Action[] {
  const listed = (key: 'only' | 'except'): unknown[] | undefined =>
    resource
      .get(key)
      ?.items()
      .map(({ value }) => value)
  const [only, except] = [listed('only'), listed('except')]
  const actions = ACTIONS.filter((action) => (only?.includes(action) ?? true) && !except?.includes(action))
  for (const byAction of [resource.get('requests'), resource.get('actions')] as (Located | undefined)[]) {
    for (const [action, { keySource }] of byAction?.entries() ?? []) {
      if (actions.includes(action as Action)) continue
      report.error('CONFLICTING_KEYS', keySource, `this resource leaves out the action \`${action}\``)
    }
  }
  return actions
}
