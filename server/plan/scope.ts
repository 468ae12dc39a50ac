// What groups hand down to the entries inside them, apart from middleware.

import type { ParamEntry, RouteEntry } from '../../schemas/routes.js'
import type { Report } from '../diagnostics/report.js'
import type { Located } from '../manifest/located.js'
import type { Annotations, Authorization } from '../planned.js'
import { checkPath, parsePath, PathError, type Segment } from '../routing/path.js'
import type { Host } from '../routing/route.js'
import { NO_ANNOTATIONS, planAnnotations } from './annotations.js'
import { planAuthorize } from './authorize.js'
import { planHosts } from './hosts.js'

/** It follows from the enclosing groups alone, and from nothing else in the app. */
export interface Scope {
  segments: Segment[]
  authorize: Authorization[]
  /** For each `authorize` so far: the length of the path and the hosts where it stands, and the length of `authorize` with it. */
  authorizedAt: { segments: number; hosts: Host[] | undefined; authorize: number }[]
  /** Absent for all of them. */
  hosts?: Host[]
  /** The entries under `params` for each name, outermost first. The last one counts, with the scopes of all. */
  params: ReadonlyMap<string, Located<ParamEntry>[]>
  annotations: Annotations
}

export const OUTERMOST: Scope = {
  segments: [],
  authorize: [],
  authorizedAt: [],
  params: new Map(),
  annotations: NO_ANNOTATIONS,
}

/** The scope inside a group, resource or route, whose whole path is `segments`. */
export function scopeInside(node: Located, outer: Scope, segments: Segment[], report: Report): Scope {
  const entry = node as Located<Pick<RouteEntry, 'params' | 'authorize' | 'host' | keyof Annotations>>
  const declared = entry
    .get('params')
    ?.entries()
    .map(([name, it]): [string, Located<ParamEntry>[]] => [name, [...(outer.params.get(name) ?? []), it]])
  const ownHosts = entry.get('host')
  const hosts = ownHosts ? planHosts(ownHosts, report) : outer.hosts
  const authorize = joined(outer.authorize, planAuthorize(entry.get('authorize'), report))
  const here = { segments: segments.length, hosts, authorize: authorize.length }
  return {
    segments,
    authorize,
    authorizedAt: authorize === outer.authorize ? outer.authorizedAt : [...outer.authorizedAt, here],
    hosts,
    params: declared ? new Map([...outer.params, ...declared]) : outer.params,
    annotations: planAnnotations(entry, outer.annotations),
  }
}

/** Routes that add nothing share their group's list. */
export function joined(outer: Authorization[], own: Authorization[]): Authorization[] {
  return own.length === 0 ? outer : [...outer, ...own]
}

/** A path after its prefix. Nothing, once the reason is in the report. */
export function pathAfter(
  prefix: Segment[],
  { value, source }: Pick<Located, 'value' | 'source'>,
  report: Report,
): Segment[] | undefined {
  try {
    if (typeof value !== 'string') throw new PathError('a path must be text, such as `/users/{id}`')
    const segments = prefix.concat(parsePath(value))
    checkPath(segments)
    return segments
  } catch (error) {
    if (!(error instanceof PathError)) throw error
    report.error('BAD_PATH', source, error.message)
    return undefined
  }
}
