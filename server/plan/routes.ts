import {
  groupSchema,
  includeSchema,
  resourceSchema,
  routeSchema,
  routesSchema,
  type GroupEntry,
  type IncludeEntry,
  type RouteEntry,
} from '../../schemas/routes.js'
import type { Source } from '../diagnostics/report.js'
import { MAX_DEPTH } from '../manifest/limits.js'
import { isMapping, type Located } from '../manifest/located.js'
import { checkShape } from '../manifest/shape.js'
import { formatPath } from '../routing/path.js'
import { fingerprintOfModels } from './models.js'
import { checkParamNames, withHostLabels } from './params.js'
import { addResource } from './resource.js'
import type { Nesting, Planning, RouteList } from './route-list.js'
import { draftRoute } from './route.js'
import { OUTERMOST, pathAfter, scopeInside } from './scope.js'

const includedSchema = {
  type: 'object',
  additionalProperties: false,
  patternProperties: { '^x-|^version$': true },
  properties: { routes: routesSchema },
}

const NOTHING_ELSE: unknown[] = []

/** Walks groups, includes and resources down to the flat list of routes. */
export class RoutePlanner {
  readonly #models: string
  /** Included documents that gave no route, with the values that their own includes stand for. */
  readonly #routeless = new Map<unknown, number>()

  constructor(
    private readonly planning: Planning,
    private readonly list: RouteList,
  ) {
    this.#models = fingerprintOfModels(planning.plan)
  }

  async addDocument(routes: Located | undefined): Promise<void> {
    if (!routes) return
    await this.#entries(routes, {
      scope: OUTERMOST,
      namePrefix: '',
      middleware: this.planning.plan.globalMiddleware,
      groups: [],
      depth: 0,
      files: [routes.source.file],
    })
  }

  async #entries(entries: Located | undefined, nesting: Nesting): Promise<void> {
    const { planning, list } = this
    const { pacer, report } = planning
    for (const node of entries?.value ? entries.items() : []) {
      if (list.stopped) return
      if (pacer.due) await pacer.rest()
      const kind = kindOfEntry(node)
      if (kind === 'route') {
        this.#route(node, nesting)
      } else if (kind === 'resource') {
        addResource(checkShape(node, resourceSchema, 'this resource', report)!, nesting, planning, list)
      } else if (nesting.depth >= MAX_DEPTH) {
        list.stop(
          'LIMIT_DEPTH',
          node.source,
          `groups and includes nest deeper than the limit of ${MAX_DEPTH}`,
        )
      } else if (kind === 'include') {
        await this.#include(checkShape(node, includeSchema, 'this include', report)!, nesting)
      } else {
        await this.#group(checkShape(node, groupSchema, 'this group', report)!, nesting)
      }
    }
  }

  async #group(group: Located<GroupEntry>, outer: Nesting): Promise<void> {
    const { plan, report } = this.planning
    const prefix = group.get('group')
    const segments = prefix ? pathAfter(outer.scope.segments, prefix, report) : outer.scope.segments
    if (!segments) {
      plan.partial = true
      return
    }
    const name = group.get('name')?.value.replace(/\.$/, '')
    const namePrefix = name ? `${outer.namePrefix}${name}.` : outer.namePrefix
    const first = plan.routes.length
    await this.#entries(group.get('routes'), {
      scope: scopeInside(group, outer.scope, segments, report),
      namePrefix,
      middleware: this.list.chainInside(
        group,
        outer.middleware,
        `group ${namePrefix} ${formatPath(segments)}`,
      ),
      groups: [...outer.groups, group.value],
      depth: outer.depth + 1,
      files: outer.files,
    })
    // A route with a mistake is missing from the plan, and may be the one that has the parameter.
    if (!group.get('params') || report.failed || plan.routes.length === first) return
    const inside = plan.routes
      .slice(first)
      .flatMap(({ host, segments }) => withHostLabels(host && [host], segments))
    checkParamNames(group.get('params'), inside, report)
  }

  async #include(entry: Located<IncludeEntry>, outer: Nesting): Promise<void> {
    const { manifests, report } = this.planning
    const include = entry.get('include')
    for (const document of include ? await manifests.included(include) : []) {
      const files = [...outer.files, document.source.file]
      if (outer.files.includes(document.source.file)) {
        return report.error('INCLUDE_CYCLE', include!.source, `includes form a cycle: ${files.join(' → ')}`)
      }
      await this.#included(document, include!.source, { ...outer, files, depth: outer.depth + 1 })
    }
  }

  /** No limit of routes ends includes that multiply without any, so those are walked once and then only counted. */
  async #included(document: Located, includedAt: Source, nesting: Nesting): Promise<void> {
    const { manifests, plan, report } = this.planning
    const routes = checkShape(document, includedSchema, 'an included file', report)?.get('routes')
    const known = this.#routeless.get(document.value)
    if (known !== undefined) return manifests.count(known, includedAt)
    const before = { routes: plan.routes.length, values: manifests.values }
    await this.#entries(routes, nesting)
    if (plan.routes.length === before.routes) {
      this.#routeless.set(document.value, manifests.values - before.values)
    }
  }

  #route(node: Located, { scope, namePrefix, middleware, groups }: Nesting): void {
    const { planning, list } = this
    const { plan, memos } = planning
    const entry = memos.shapes.recall(node, NOTHING_ELSE, planning, (report) =>
      checkShape<RouteEntry>(node, routeSchema, 'this route', report),
    )
    if (!entry) return
    const name = list.name(namePrefix, entry.get('name'))
    const request = planning.requestOf(entry.get('request'))
    const inputs = [name, request, this.#models, ...groups]
    const { owner, routes } = memos.routes.recall(node, inputs, planning, (report) =>
      draftRoute(entry, { outer: scope, name, request }, { plan, report }),
    )
    list.add(routes, list.chainInside(entry, middleware, owner))
  }
}

function kindOfEntry({ value }: Located): 'route' | 'resource' | 'group' | 'include' {
  if (!isMapping(value)) return 'route'
  if (Object.hasOwn(value, 'resource')) return 'resource'
  if (Object.hasOwn(value, 'group')) return 'group'
  if (Object.hasOwn(value, 'include')) return 'include'
  return Object.hasOwn(value, 'routes') ? 'group' : 'route'
}
