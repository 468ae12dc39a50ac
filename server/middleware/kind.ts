import type { AccountTable } from '../accounts/tables.js'
import type { Report } from '../diagnostics/report.js'
import type { Middleware } from '../http/context.js'
import type { Logger } from '../log/logger.js'
import type { MiddlewareUse, Plan, PlannedRoute } from '../planned.js'
import type { Counters } from './counters.js'

/** What a built-in is made with. All of it outlives a release. */
export interface BuiltInTools {
  /** The declaration, the same in every release and replica. */
  id: string
  logger: Logger
  counters: Counters
  appKey: () => string
}

/** Options as a manifest has them: not yet checked, and perhaps with placeholders. */
export type WrittenOptions = Record<string, unknown>

interface DescribedRefusal {
  status: number
  description: string
  /** The member of the body that has the text. By default `error`. */
  member?: 'message'
  /** The methods that it always lets through. */
  sparesMethods?: string[]
}

export interface SecurityScheme {
  key: string
  scheme: object
}

/** Where a declaration stands. */
export interface Place {
  chain: MiddlewareUse[]
  byName: ReadonlyMap<string, PlannedRoute>
  /** Whether a name that is missing may be that of a route with a mistake, which is reported already. */
  mayExist(name: string): boolean
  report: Report
}

/** All that Waybill knows of one built-in. The schema of its options is in `schemas/built-ins.ts`. */
export interface BuiltIn<Options> {
  /** Is given options that fit the schema, and may throw an `OptionError`. */
  create(options: Options, tools: BuiltInTools): Middleware | Promise<Middleware>
  /** How it turns a request away, for OpenAPI. One without this guards nothing. */
  refusal?: DescribedRefusal
  /** Those that depend on its options. */
  otherRefusals?(options: WrittenOptions): DescribedRefusal[]
  /** It exists only in an app whose manifests have `auth`. */
  needsUsers?: boolean
  /** The tables that it reads. */
  tables?(options: WrittenOptions): AccountTable[]
  /** Checks it against the rest of its chain, and against the routes. */
  checkPlace?(use: MiddlewareUse, place: Place): void
  /** The origins whose pages may send it cookies. It is given options that fit the schema. */
  trustedOrigins?(options: Options): string[]
  /** For `diff`: how other options may let in a request that the old ones turned away, in words. */
  loosened?(before: WrittenOptions, after: WrittenOptions): string[]
  /** It neither decides who gets an answer nor protects one, so a reload may lose it without a word. */
  isHarmlessToLose?: boolean
  /** The credentials of which it takes any one, for OpenAPI. `earlier` are those of the middleware before it. */
  security?(options: WrittenOptions, around: { plan: Plan; earlier: SecurityScheme[] }): SecurityScheme[]
  /** It also answers the CORS preflight of its routes. */
  answersPreflight?: boolean
}

/** A mistake that the schema of the options cannot see. Its message never quotes a value. */
export class OptionError extends Error {
  constructor(
    readonly option: string,
    message: string,
  ) {
    super(message)
  }
}
