// Holds a response against its route's `responses`, for `waybill test` and `waybill dev`.

import type { ErrorObject, ValidateFunction } from 'ajv/dist/2020.js'
import { pathOf } from '../diagnostics/schema-problems.js'
import { Refusal, refusalOf } from '../errors.js'
import type { Context } from '../http/context.js'
import { exchangeOf } from '../http/exchange.js'
import type { Plan, PlannedResponse, PlannedRoute } from '../planned.js'
import type { JsonSchema } from '../rules/kind.js'
import { createAjv } from '../validation/schema/create-ajv.js'
import { writtenForAjv } from '../validation/schema/for-ajv.js'
import { predicateOf } from '../validation/schema/reader.js'
import { bareType, isJsonType, mediaTypeOf, schemaOfResponse, successesOf } from './response-schema.js'
import { hiddenColumnsOf, schemaOfRow } from './row-schema.js'
import type { Tables } from './tables.js'

export interface SentResponse {
  status: number
  contentType: string | undefined
  /** Absent where the whole of it is not known. */
  text: string | undefined
}

/** It holds no value from the body, and so is safe to log. */
export interface Misfit {
  expected: string
  actual: string
}

export class ResponseCheck {
  readonly #ajv = createAjv({ strict: false, logger: false })
  readonly #validators = new Map<PlannedResponse, ValidateFunction>()

  constructor(
    private readonly plan: Plan,
    private readonly tables: Tables,
  ) {}

  /** The first way in which the response to a request is not what its route declares. */
  misfitOf(ctx: Context, sent: SentResponse): Misfit | undefined {
    const route = answeringRoute(ctx)
    if (!route?.responses) return undefined
    const { status } = sent
    const declared = route.responses[status] ?? route.responses.default
    if (!declared) return undeclaredSuccess(route, status)
    return ctx.method === 'HEAD' || status === 304 ? undefined : this.#bodyMisfit(declared, sent)
  }

  #bodyMisfit(declared: PlannedResponse, { status, contentType, text }: SentResponse): Misfit | undefined {
    const wanted = mediaTypeOf(declared)
    if (!wanted) return text ? { expected: `a ${status} with no body`, actual: 'one with a body' } : undefined
    const type = contentType ? bareType(contentType) : 'no content type'
    if (!contentType || !isOfType(type, wanted)) return { expected: `a ${status} of ${wanted}`, actual: type }
    // A schema may also describe what is no JSON, such as XML.
    if (declared.kind === 'type' || text === undefined || !isJsonType(type)) return undefined
    const fault = faultIn(text, this.#validatorOf(declared))
    return fault ? { expected: `the declared ${status}`, actual: `one where ${fault}` } : undefined
  }

  #validatorOf(response: PlannedResponse): ValidateFunction {
    if (!this.#validators.has(response)) {
      const schema = schemaOfResponse(response, this.plan, (model) => this.#rowOf(model))!
      this.#validators.set(response, this.#ajv.removeSchema().compile(writtenForAjv(schema)))
    }
    return this.#validators.get(response)!
  }

  /** A row may have further members, but no hidden column, which a plain knex query would bring along. */
  #rowOf(model: string): JsonSchema {
    const table = this.tables.get(model)
    const forbidden = Object.fromEntries(hiddenColumnsOf(table).map((name) => [name, false]))
    return { ...schemaOfRow(table), allOf: [{ properties: forbidden }] }
  }
}

/** Nothing where Waybill answers in a form of its own: a refusal, a CORS preflight, Precognition, or an Inertia visit. */
function answeringRoute(ctx: Context): PlannedRoute | undefined {
  const { routing, instead, answered } = exchangeOf(ctx)
  const route = routing.layer?.route
  const isRefused = answered instanceof Error && (refusalOf(answered) ?? answered) instanceof Refusal
  const isPreflight = ctx.method === 'OPTIONS' && route?.method !== 'OPTIONS'
  return isRefused || isPreflight || instead || ctx.res.hasHeader('x-inertia') ? undefined : route
}

function undeclaredSuccess(route: PlannedRoute, status: number): Misfit | undefined {
  const successes = successesOf(route)
  if (status >= 300 || successes.length === 0) return undefined
  return { expected: `status ${successes.join(' or ')}`, actual: String(status) }
}

/** `wanted` may be a range, such as `image/*`. */
function isOfType(type: string, wanted: string): boolean {
  const parts = type.split('/')
  return wanted.split('/').every((part, at) => part === '*' || part === parts[at])
}

/** Such as "`json.title` is required". */
function faultIn(text: string, validate: ValidateFunction): string | undefined {
  let body: unknown
  try {
    body = JSON.parse(text)
  } catch {
    return 'the body is not JSON'
  }
  if (validate(body)) return undefined
  // Of the branches of an `anyOf`, the one that got furthest is most likely the one that was meant.
  const error = validate.errors!.toSorted((a, b) => placeOf(a).length - placeOf(b).length).at(-1)!
  return `\`${['json', ...placeOf(error)].join('.')}\` ${predicateOf(error)}`
}

function placeOf(error: ErrorObject): string[] {
  const params = error.params as Record<string, string | undefined>
  return pathOf(error).concat(
    params.missingProperty ?? params.additionalProperty ?? params.unevaluatedProperty ?? [],
  )
}

/** Unlike the one for requests, it fills in no `default`: a member that is missing stays missing. */
