import type { RouteEntry } from '../../schemas/routes.js'
import type { Modules } from '../code/modules.js'
import type { Catalog } from '../database/catalog.js'
import type { Report } from '../diagnostics/report.js'
import type { Stage } from '../http/chain.js'
import type { Context } from '../http/context.js'
import type { Environment } from '../manifest/environment.js'
import type { Inputs } from '../manifest/inputs.js'
import type { Layout } from '../manifest/layout.js'
import type { Located } from '../manifest/located.js'
import type { Plan, PlannedRoute, Reference, Target } from '../planned.js'
import type { Spellings } from '../proxy/spellings.js'
import type { Upstreams } from '../proxy/upstreams.js'
import type { Segment } from '../routing/path.js'
import type { Param } from '../routing/route.js'

/** The heading of an OpenAPI description. */
export interface ApiInfo {
  title: string
  version: string
}

/** What a target is made ready with, for one release. */
export interface ServingTools {
  /** Absent for the fallback. */
  route: PlannedRoute | undefined
  /** Absent when the code does not compile. */
  modules?: Modules
  /** Absent in a check without the database. */
  catalog?: Catalog
  plan: Plan
  layout: Layout
  environment: Environment
  report: Report
  /** Reads a reference such as `user.id`, once its column is checked. */
  readerOf: (reference: Reference) => (ctx: Context) => string
  /** For a target that `relays`. */
  relaying: { pools: Upstreams; spellings: Spellings }
  /** Makes the release's OpenAPI description. A stage may keep this. */
  describeApp: (info: ApiInfo) => Promise<object>
}

/** The app's files as one load finds them. */
export interface FileTools {
  layout: Layout
  environment: Environment
  /** What is read through this is watched. */
  inputs: Inputs
  /** The manifests and the code. */
  privateFiles: string[]
  report: Report
}

/** All routes, once every manifest is planned. */
interface PlannedRoutes {
  byName: ReadonlyMap<string, PlannedRoute>
  /** Whether a name that is missing may be that of a route with a mistake, which is reported already. */
  mayExist(name: string): boolean
}

/** All that Waybill knows of one kind of target. `Planned` is its plain data in the plan. */
export interface TargetKind<Planned extends Target = Target> {
  /** Keys of the route, besides its own, that belong to it. */
  companions?: string[]
  /** It runs app code, so its route binds rows, and as the fallback it reads a body. */
  runsCode?: boolean
  /** It passes the request on to another server, with its body as it came. */
  relays?: boolean
  /** Its description tells one route from another, so `diff` can follow a route that moved. */
  isDistinctive?: boolean
  /** It is no part of the API, so OpenAPI leaves its route out. */
  isUnlisted?: boolean
  /** Whether it turns every request away, so that it needs no guard. */
  refusesAll?(target: Planned): boolean
  /** The status with which it keeps everyone out, where other refusals only say that nothing is there. */
  denial?(target: Planned): number | undefined
  /** For a distinctive one that has several spellings: the same for all of them. */
  identify?(target: Planned, path: string | undefined): string
  /** For one that leads to several places: each, spelt like what `identify` gives. */
  placesOf?(target: Planned, path: string | undefined): string[]
  /** Whether it also serves whatever is identified as lying below it, after a slash. */
  servesAllBelow?(target: Planned): boolean
  /** For `diff`: how another target of this kind lets a client do more than the old one did, in words. */
  loosened?(before: Planned, after: Planned): string[]
  /** For `diff`: what it gives away, in words. Each is a weakening on a route that lacked it, also on a new one. */
  risks?(target: Planned): string[]
  /** The references, such as `user.id`, that it reads. */
  references?(target: Planned): Reference[]

  /**
   * From the route's entry, whose shape is checked. Nothing, once the reason is in the report. A kind without this
   * is no key of a route.
   */
  plan?(entry: Located<RouteEntry>, report: Report): Planned | undefined
  /** What is wrong with the route's path, if anything. */
  pathProblem?(segments: Segment[]): string | undefined
  /** Checks it against the other routes. `params` are those of its own. */
  checkRoutes?(target: Planned, params: Param[], routes: PlannedRoutes, report: Report): void
  /** Checks all targets of this kind against the disk. */
  checkFiles?(targets: Planned[], tools: FileTools): Promise<void>

  /** In a few words, for `routes`, `diff` and the admin page. */
  describe(target: Planned): string
  /** OpenAPI's responses, by status, apart from the refusals on the way to it. */
  responses(target: Planned): Record<string, object>
  /** The last stage of the chain. Nothing, once the reason is in the report. */
  serve(target: Planned, tools: ServingTools): Stage | undefined
}

/** How OpenAPI describes a header of a response. */
export const TEXT_HEADER = { schema: { type: 'string' } }

/** One of OpenAPI's responses. Without a type it has no body. */
export function describedResponse(
  description: string,
  type?: string,
  schema: object = { type: 'string' },
): object {
  return { description, content: type && { [type]: { schema } } }
}
