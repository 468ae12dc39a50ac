import {
  groupSchema,
  includeSchema,
  METHODS,
  resourceSchema,
  routeSchema,
  routesSchema,
  type GroupEntry,
  type IncludeEntry,
  type ResourceEntry,
  type RouteEntry,
} from '../../schemas/routes.js'
import { oneOf } from '../diagnostics/suggest.js'
import { MAX_DEPTH } from '../manifest/limits.js'
import { isMapping, type Located } from '../manifest/located.js'
import { checkShape } from '../manifest/shape.js'
import { checkParamNames } from './params.js'
import type { Method } from './plan.js'
import { actionsOf, RESOURCE_ROUTES } from './resource.js'
import type { Planning, RouteList, Scope } from './route-list.js'
import { planTarget, soleKey } from './target.js'

const includedSchema = {
  type: 'object',
  additionalProperties: false,
  patternProperties: { '^x-|^version$': true },
  properties: { routes: routesSchema },
}

/** Walks groups, includes and resources down to the flat list of routes. */
export class RoutePlanner {
  constructor(
    private readonly planning: Planning,
    private readonly list: RouteList,
  ) {}

  async addDocument(routes: Located | undefined): Promise<void> {
    if (!routes) return
    const middleware = this.planning.plan.globalMiddleware
    const files = [routes.source.file]
    await this.#entries(routes, {
      segments: [],
      namePrefix: '',
      middleware,
      params: new Map(),
      depth: 0,
      files,
    })
  }

  async #entries(entries: Located | undefined, scope: Scope): Promise<void> {
    const { pacer, report } = this.planning
    for (const node of entries?.value ? entries.items() : []) {
      if (this.list.stopped) return
      if (pacer.due) await pacer.rest()
      const has = (key: string): boolean => isMapping(node.value) && Object.hasOwn(node.value, key)
      if (has('resource')) {
        this.#resource(checkShape(node, resourceSchema, 'this resource', report)!, scope)
      } else if (!has('group') && !has('include') && !has('routes')) {
        const route = checkShape<RouteEntry>(node, routeSchema, 'this route', report)
        if (route) this.#route(route, scope)
      } else if (scope.depth >= MAX_DEPTH) {
        this.list.stop(
          'LIMIT_DEPTH',
          node.source,
          `groups and includes nest deeper than the limit of ${MAX_DEPTH}`,
        )
      } else if (has('include') && !has('group')) {
        await this.#include(checkShape(node, includeSchema, 'this include', report)!, scope)
      } else {
        await this.#group(checkShape(node, groupSchema, 'this group', report)!, scope)
      }
    }
  }

  async #group(group: Located<GroupEntry>, outer: Scope): Promise<void> {
    const segments = this.list.path(group.get('group'), outer.segments)
    const name = group.get('name')?.value.replace(/\.$/, '')
    const namePrefix = name ? `${outer.namePrefix}${name}.` : outer.namePrefix
    if (!segments) return void (this.planning.plan.partial = true)
    const scope = this.list.enter(group, outer, segments, `group ${namePrefix}`)
    const { plan, report } = this.planning
    const first = plan.routes.length
    await this.#entries(group.get('routes'), { ...scope, namePrefix, depth: outer.depth + 1 })
    // A route with a mistake is missing from the plan, and may be the one that has the parameter.
    if (!group.get('params') || report.failed || plan.routes.length === first) return
    const inside = plan.routes.slice(first).flatMap((route) => route.segments)
    checkParamNames(group.get('params'), inside, report)
  }

  async #include(entry: Located<IncludeEntry>, outer: Scope): Promise<void> {
    const { manifests, report } = this.planning
    const include = entry.get('include')
    for (const document of include ? await manifests.included(include) : []) {
      const files = [...outer.files, document.source.file]
      if (outer.files.includes(document.source.file)) {
        return report.error('INCLUDE_CYCLE', include!.source, `includes form a cycle: ${files.join(' → ')}`)
      }
      const routes = checkShape(document, includedSchema, 'an included file', report)?.get('routes')
      await this.#entries(routes, { ...outer, files, depth: outer.depth + 1 })
    }
  }

  #route(entry: Located<RouteEntry>, outer: Scope): void {
    const { report, requestOf } = this.planning
    const key = soleKey(entry, METHODS, 'method, or one route for each', report)
    if (key === undefined && !entry.damaged) {
      report.error('MISSING_KEY', entry.source, `this route needs a method and path: ${oneOf(METHODS)}`)
    }
    const path = key === undefined ? undefined : entry.get(key)
    const segments = path && this.list.path(path, outer.segments)
    const method = key?.toUpperCase() as Method
    const scope = this.list.enter(entry, outer, segments ?? outer.segments, method)
    const name = this.list.name(outer.namePrefix, entry.get('name'))
    const target = planTarget(entry, report)
    const request = requestOf(entry.get('request'))
    if (!segments) return
    checkParamNames(entry.get('params'), segments, report)
    if (target?.kind === 'static' && segments.at(-1)?.kind !== 'wildcard') {
      report.error(
        'BAD_PATH',
        path.source,
        'the path of a `static` route ends in a wildcard, as in `/{*path}`',
      )
    }
    if (/^(GET|HEAD)$/.test(method) && (request?.body ?? request?.bodySchema)) {
      report.warn(
        'UNREAD_BODY',
        entry.get('request')!.source,
        `a ${method} request has no body, so these rules find every field absent`,
        'use `query`',
      )
    }
    const [summary, bodyLimit] = [entry.get('summary')?.value, entry.get('bodyLimit')?.value]
    this.list.add(scope, target, { method, name, summary, request, bodyLimit, source: entry.source })
  }

  #resource(entry: Located<ResourceEntry>, outer: Scope): void {
    const { report, requestOf } = this.planning
    const path = entry.get('resource')
    const param = entry.get('param')
    const segments = path && this.list.path(path, outer.segments)
    const itemSegments = segments && this.list.path(param ?? path, segments, `{${param?.value ?? 'id'}}`)
    if (!itemSegments) return void (this.planning.plan.partial = true)

    checkParamNames(entry.get('params'), itemSegments, report)
    const scope = this.list.enter(entry, outer, segments, 'resource')
    const base = entry.get('name')?.value ?? segments.findLast((it) => it.kind === 'literal')?.text
    const handler = entry.get('handler')
    const shared = { bodyLimit: entry.get('bodyLimit')?.value, source: entry.source }
    for (const action of actionsOf(entry, report)) {
      const { methods, onItem } = RESOURCE_ROUTES[action]
      const name = this.list.name(outer.namePrefix, { value: base ? `${base}.${action}` : action, ...shared })
      const request = requestOf(entry.get('requests')?.get(action))
      const target = handler && {
        kind: 'handler' as const,
        name: `${handler.value}.${action}`,
        source: handler.source,
      }
      for (const method of methods) {
        const place = onItem ? { ...scope, segments: itemSegments } : scope
        this.list.add(place, target, { method, name, request, ...shared })
      }
    }
  }
}
