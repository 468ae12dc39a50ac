// The errors that become responses: those that an app throws, and Waybill's own refusals.

/* eslint-disable @typescript-eslint/no-unsafe-declaration-merging -- see the interface HttpError */

/**
 * An error whose message is meant for the client, with the status in `statusCode`.
 *
 * @example
 * class OutOfStock extends HttpError {
 *   override statusCode = 409
 * }
 */
export class HttpError extends Error {
  constructor(message?: string, statusCode?: number) {
    super(message)
    this.name = new.target.name
    if (statusCode !== undefined) this.statusCode = statusCode
  }
}

// Not a class field, which would hide the getter of a subclass.
export interface HttpError {
  statusCode: number
}
HttpError.prototype.statusCode = 500

/**
 * An error of the app's own, answered as `{"error": message}`.
 *
 * @example
 * throw AppError.notFound('No such order')
 * throw new AppError('Slow down').status(429)
 */
export class AppError extends HttpError {
  static badRequest(message = 'Bad request'): AppError {
    return new AppError(message, 400)
  }

  static unauthorized(message = 'Unauthorized'): AppError {
    return new AppError(message, 401)
  }

  static forbidden(message = 'Forbidden'): AppError {
    return new AppError(message, 403)
  }

  static notFound(message = 'Not found'): AppError {
    return new AppError(message, 404)
  }

  static conflict(message = 'Conflict'): AppError {
    return new AppError(message, 409)
  }

  static unprocessable(message = 'Unprocessable'): AppError {
    return new AppError(message, 422)
  }

  status(statusCode: number): this {
    this.statusCode = statusCode
    return this
  }
}

export const INTERNAL_ERROR = Object.freeze({ error: 'Internal server error' })

/** The common failures, each with a fixed shape of response. */
export class FrameworkError extends HttpError {
  private constructor(
    message: string,
    statusCode: number,
    readonly body: object = { error: message },
    /** For `validation`, as on a refusal. */
    readonly failures: RuleFailure[] = [],
  ) {
    super(message, statusCode)
  }

  static param(name: string): FrameworkError {
    return new FrameworkError(`Missing required parameter: ${name}`, 400)
  }

  static validation(field: string, message: string): FrameworkError {
    return new FrameworkError(message, 422, { error: 'Validation failed', field, message }, [
      { field, rule: 'custom', message },
    ])
  }

  static domain(message: string, statusCode: number): FrameworkError {
    return new FrameworkError(message, statusCode)
  }

  static database(message: string): FrameworkError {
    return new FrameworkError(`Database error: ${message}`, 500, INTERNAL_ERROR)
  }

  static internal(message: string): FrameworkError {
    return new FrameworkError(message, 500, INTERNAL_ERROR)
  }

  static serviceNotFound(service: unknown): FrameworkError {
    const name = typeof service === 'function' ? service.name : String(service)
    return new FrameworkError(`Service not found: ${name}`, 500, INTERNAL_ERROR)
  }
}

const REFUSALS = {
  malformed_path: 400,
  invalid_parameter: 400,
  malformed_body: 400,
  malformed_query: 400,
  malformed_host: 400,
  missing_credentials: 401,
  invalid_credentials: 401,
  unauthenticated: 401,
  unauthorized_action: 403,
  invalid_signature: 403,
  not_found: 404,
  model_not_found: 404,
  method_not_allowed: 405,
  conflict: 409,
  precondition_failed: 412,
  body_too_large: 413,
  unsupported_media_type: 415,
  range_not_satisfiable: 416,
  csrf_mismatch: 419,
  validation_failed: 422,
  too_many_requests: 429,
  bad_gateway: 502,
  timeout: 503,
  gateway_timeout: 504,
} as const

export type RefusalCode = keyof typeof REFUSALS

/** One rule that a field broke. */
export interface RuleFailure {
  field: string
  rule: string
  message: string
}

export interface RefusalDetails {
  /** For `validation_failed`. */
  failures?: RuleFailure[]
  /** For `model_not_found`. */
  model?: string
  /** For `invalid_parameter` and `model_not_found`. */
  param?: string
}

/**
 * Waybill's own "no" to a request. `app.onError` can reshape it, but to middleware it is an ordinary
 * response: `await next()` returns.
 */
export class Refusal extends HttpError {
  readonly failures: RuleFailure[]
  readonly model?: string
  readonly param?: string

  constructor(
    readonly code: RefusalCode,
    message: string,
    details: RefusalDetails = {},
  ) {
    // A stack costs more than the rest of the response, and nobody reads this one.
    const { stackTraceLimit } = Error
    Error.stackTraceLimit = 0
    super(message, REFUSALS[code])
    Error.stackTraceLimit = stackTraceLimit
    this.failures = details.failures ?? []
    this.model = details.model
    this.param = details.param
  }

  /** The messages of `failures`, by field. */
  get errors(): Record<string, string[]> {
    const byField = new Map<string, string[]>()
    for (const { field, message } of this.failures) {
      byField.set(field, [...(byField.get(field) ?? []), message])
    }
    return Object.fromEntries(byField)
  }
}

export function invalidData(failures: RuleFailure[]): Refusal {
  return new Refusal('validation_failed', 'The given data was invalid.', { failures })
}

export function unauthorizedAction(): Refusal {
  return new Refusal('unauthorized_action', 'This action is unauthorized.')
}

export function modelNotFound(model: string, param: string): Refusal {
  return new Refusal('model_not_found', `${model} not found`, { model, param })
}

export const NOT_FOUND_TEXT = '404 Not Found'

export function notFound(): Refusal {
  return new Refusal('not_found', NOT_FOUND_TEXT)
}

const refusalsOfErrors = new WeakMap<object, Refusal>()

/** Has another library's error answered like the refusal. Code that catches it still gets the error itself. */
export function answerAs(error: Error, refusal: Refusal): void {
  refusalsOfErrors.set(error, refusal)
}

/** The refusal that an error is, or is answered like. */
export function refusalOf(error: unknown): Refusal | undefined {
  return error instanceof Refusal ? error : refusalsOfErrors.get(error as object)
}

const MOST_CAUSES = 5

/** An error, and then what led to it. Empty for what is no error. */
export function withCauses(error: unknown): Error[] {
  const chain: Error[] = []
  for (let next = error; next instanceof Error && chain.length <= MOST_CAUSES; next = next.cause) {
    if (!chain.includes(next)) chain.push(next)
    else break
  }
  return chain
}
