import { HttpError, json, Refusal, type Context, type Reply } from 'waybill'

const TAKEN = 'has already been taken'

/** RealWorld's words for a rule, where they are not Waybill's. */
const PHRASES: Record<string, string> = {
  required: "can't be blank",
  email: 'is invalid',
  regex: 'is invalid',
}

/** An error about one field or resource. */
export class ApiError extends HttpError {
  constructor(
    statusCode: number,
    readonly key: string,
    message: string,
  ) {
    super(message, statusCode)
  }
}

function reply(status: number, key: string, message: string): Reply {
  return json({ errors: { [key]: [message] } }).status(status)
}

/** Gives every error RealWorld's shape: `{"errors": {"email": ["is invalid"]}}`. */
export function replyFor(error: Error, ctx: Context): Reply {
  if (error instanceof Refusal) return refused(error, ctx)
  if (error instanceof ApiError) return reply(error.statusCode, error.key, error.message)
  return lostRace(error) ?? reply(500, 'server', 'failed')
}

function refused({ code, param = 'resource', failures, statusCode, message }: Refusal, ctx: Context): Reply {
  switch (code) {
    case 'validation_failed':
      return invalid(failures)
    case 'missing_credentials':
      return reply(401, 'token', 'is missing')
    case 'invalid_credentials':
      return reply(401, 'token', 'is invalid')
    case 'unauthorized_action':
      return reply(403, 'comment' in ctx.params ? 'comment' : 'article', 'forbidden')
    case 'invalid_parameter':
    case 'model_not_found':
    case 'not_found':
      return reply(404, param, 'not found')
    default:
      // The API has no 400.
      return reply(statusCode === 400 ? 422 : statusCode, 'request', message)
  }
}

function invalid(failures: Refusal['failures']): Reply {
  const errors: Record<string, string[]> = {}
  for (const { field, rule, message } of failures) {
    // `article.tagList.2` is reported as `tagList`.
    const key = field.split('.')[1] ?? field
    const phrase = PHRASES[rule] ?? message.replace(/^The \S+ field (.*)\.$/, '$1')
    errors[key] = [...new Set(errors[key]).add(phrase)]
  }
  return json({ errors }).status(failures.every(({ rule }) => rule === 'unique') ? 409 : 422)
}

/** Two requests can both pass a rule or bind a row. The database's constraints then refuse the later one. */
function lostRace({
  constraint,
}: Error & { constraint?: { kind: string; columns: string[] } }): Reply | undefined {
  if (constraint?.kind === 'foreign') return reply(404, 'article', 'not found')
  return constraint?.kind === 'unique' ? reply(409, constraint.columns[0] ?? 'resource', TAKEN) : undefined
}
