// Plans one route from its entry and its scope. `RouteList` then gives it its middleware, and a place among the others.

import { METHODS, type RouteEntry } from '../../schemas/routes.js'
import type { Report } from '../diagnostics/report.js'
import { oneOf } from '../diagnostics/suggest.js'
import type { Located } from '../manifest/located.js'
import { soleKey } from '../manifest/shape.js'
import type { MiddlewareUse, Plan, PlannedRequest, PlannedRoute, Target } from '../planned.js'
import { formatPath } from '../routing/path.js'
import type { Host, Method } from '../routing/route.js'
import { kindOf } from '../targets/index.js'
import { planResponses } from './annotations.js'
import { referencesIn } from './authorize.js'
import { planMethods } from './methods.js'
import { checkParamNames, planParams, withHostLabels } from './params.js'
import { joined, pathAfter, scopeInside, type Scope } from './scope.js'
import { planTarget } from './targets.js'

/** Of the plan, only the models may be read here: a reload keeps a draft for as long as those stay the same. */
interface Drafting {
  plan: Plan
  report: Report
}

/** What the route's entry alone does not say. */
interface Surroundings {
  outer: Scope
  name: string | undefined
  request: PlannedRequest | undefined
}

export interface RouteDraft {
  /** Its method and path, which tell its middleware from that of other routes. */
  owner: string
  /** One for each host, still without middleware. Absent when every host has a mistake. */
  routes: PlannedRoute[] | undefined
}

type OwnParts = Omit<
  PlannedRoute,
  'isEager' | 'host' | 'path' | 'segments' | 'params' | 'authorize' | 'annotations' | 'middleware' | 'target'
> & { target: Target | undefined }

const NO_MIDDLEWARE: MiddlewareUse[] = []

export function draftRoute(
  entry: Located<RouteEntry>,
  { outer, name, request }: Surroundings,
  drafting: Drafting,
): RouteDraft {
  const { report } = drafting
  const key = soleKey(entry, METHODS, 'method, or one route for each', report)
  if (key === undefined && !entry.damaged) {
    report.error('MISSING_KEY', entry.source, `this route needs a method and path: ${oneOf(METHODS)}`)
  }
  const path = key === undefined ? undefined : entry.get(key)
  const segments = path && pathAfter(outer.segments, path, report)
  const method = key?.toUpperCase() as Method
  const scope = scopeInside(entry, outer, segments ?? outer.segments, report)
  const owner = `${method} ${formatPath(scope.segments)}`
  const target = planTarget(entry, report)
  if (!segments) return { owner, routes: [] }

  checkParamNames(entry.get('params'), withHostLabels(scope.hosts, segments), report)
  const pathProblem = target && kindOf(target).pathProblem?.(segments)
  if (pathProblem) report.error('BAD_PATH', path.source, pathProblem)
  if (request?.body ?? request?.bodySchema) checkBodyIsRead(entry, method, report)
  const own: OwnParts = {
    method,
    methods: planMethods(entry.get('methods'), method, report),
    name,
    summary: entry.get('summary')?.value,
    request,
    bodyLimit: entry.get('bodyLimit')?.value,
    bodyStream: entry.get('bodyStream')?.value,
    defaults: entry.get('defaults')?.value,
    responses: planResponses(entry.get('responses'), drafting),
    target,
    source: entry.source,
  }
  return { owner, routes: routesIn(scope, own, drafting) }
}

/** Joins a route to what it inherits. A list of hosts makes one route for each. */
export function routesIn(scope: Scope, own: OwnParts, drafting: Drafting): RouteDraft['routes'] {
  if (!scope.hosts) return routeOn(undefined, scope, own, drafting)
  if (scope.hosts.length === 0) return undefined
  return scope.hosts.flatMap((host) => routeOn(host, scope, own, drafting))
}

/** Without a target there is no route, but its parameters are still checked. */
function routeOn(
  host: Host | undefined,
  scope: Scope,
  own: OwnParts,
  { plan, report }: Drafting,
): [PlannedRoute] | [] {
  const { segments, params: declared, authorizedAt } = scope
  const { request, resource, target, source } = own
  const authorize = joined(scope.authorize, request?.authorize ?? [])
  // A request's function on a route without a handler is given the parameters as text.
  const isGuardedByRows =
    resource !== undefined ||
    scope.authorize.length > 0 ||
    (authorize.length > 0 && referencesIn(authorize).length > 0)
  const needsRows = target !== undefined && (isGuardedByRows || readsRows(target))
  const params = planParams(
    { host, segments, declared, authorizedAt, needsRows, resource, source },
    plan,
    report,
  )
  if (!target) return []
  // Written out: V8 makes an object from a spread and more keys several times as slowly, and larger.
  const route: PlannedRoute = {
    method: own.method,
    methods: own.methods,
    isEager: own.methods !== undefined || kindOf(target).relays === true,
    host,
    path: formatPath(segments),
    segments,
    params,
    authorize,
    name: own.name,
    summary: own.summary,
    request,
    bodyLimit: own.bodyLimit,
    bodyStream: own.bodyStream,
    defaults: own.defaults,
    annotations: scope.annotations,
    responses: own.responses,
    resource,
    middleware: NO_MIDDLEWARE,
    target,
    source,
  }
  return [route]
}

function readsRows(target: Target): boolean {
  const { runsCode, references } = kindOf(target)
  return runsCode === true || references?.(target).some(({ name }) => name.startsWith('params.')) === true
}

/** For a route that has rules for its body. */
function checkBodyIsRead(entry: Located<RouteEntry>, method: Method, report: Report): void {
  const bodyStream = entry.get('bodyStream')
  if (bodyStream?.value) {
    const message = '`bodyStream` leaves the body unread, so it can have no rules'
    report.error('CONFLICTING_KEYS', bodyStream.keySource, message)
  } else if (method === 'GET' || method === 'HEAD') {
    const message = `a ${method} request has no body, so these rules find every field absent`
    report.warn('UNREAD_BODY', entry.get('request')!.source, message, 'use `query`')
  }
}
