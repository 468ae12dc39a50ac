import type { AppFunction } from '../code/modules.js'
import { parseUrlencoded } from '../http/body/form.js'
import { bodyKindOf } from '../http/body/read.js'
import type { Stage } from '../http/chain.js'
import type { Context } from '../http/context.js'
import { invalidData, Refusal } from '../errors.js'
import { exchangeOf } from '../http/exchange.js'
import { isThenable } from '../http/result.js'
import { Pacer } from '../manifest/pacer.js'
import type { Messages } from './messages.js'
import { Run } from './run.js'

export interface PartReader {
  readRoot(data: unknown, name: string, messages: Messages, run: Run): unknown
}

export interface Readers {
  headers?: PartReader
  /** As the manifest spells them. */
  headerNames: string[]
  query?: PartReader
  body?: PartReader
  messages: Messages
}

export function authorizeStage(authorize: AppFunction): Stage {
  const decide = (verdict: unknown): void => {
    if (verdict !== true) throw new Refusal('unauthorized_action', 'This action is unauthorized.')
  }
  return (ctx) => {
    const verdict = authorize(ctx)
    return isThenable(verdict) ? Promise.resolve(verdict).then(decide) : decide(verdict)
  }
}

/** Fills `ctx.valid`, or refuses with every failing field. The readers are made for the first request. */
export function rulesStage(createReaders: () => Readers): Stage {
  let readers: Readers | undefined
  return (ctx) => {
    const { headers, headerNames, query, body, messages } = (readers ??= createReaders())
    const exchange = exchangeOf(ctx)
    const run = new Run(exchange.wantedFields)
    run.inForm = true
    const validHeaders = headers?.readRoot(headersOf(ctx, headerNames), 'headers', messages, run)
    const validQuery = query?.readRoot(parseUrlencoded(ctx.querystring, 'query'), 'query', messages, run)
    const validBody = body?.readRoot(bodyOf(ctx, run), 'body', messages, run)
    exchange.valid = {
      body: body ? validBody : {},
      query: validQuery ?? {},
      headers: validHeaders ? withLowerCase(validHeaders as Record<string, unknown>) : {},
    }
    return run.lookups ? lookUp(ctx, run) : conclude(run)
  }
}

function headersOf({ req }: Context, names: string[]): object {
  return Object.fromEntries(names.map((name) => [name, req.headers[name.toLowerCase()]]))
}

/** A header is found under its declared name, and under the lower-case one that Node uses. */
function withLowerCase(headers: Record<string, unknown>): object {
  for (const [name, value] of Object.entries(headers)) {
    if (!Object.hasOwn(headers, name.toLowerCase()))
      Object.defineProperty(headers, name.toLowerCase(), { value })
  }
  return headers
}

function bodyOf(ctx: Context, run: Run): unknown {
  const { body } = ctx.request
  run.inForm = bodyKindOf(ctx.req) !== 'json'
  if (!Buffer.isBuffer(body)) return body
  const message = `Unsupported content type '${ctx.request.type}': send JSON, a form or multipart`
  throw new Refusal('unsupported_media_type', message)
}

async function lookUp(ctx: Context, run: Run): Promise<void> {
  // SQLite answers without waiting, so a long list would otherwise hold up every other request.
  const pacer = new Pacer()
  for (const lookup of run.lookups!) {
    if (run.full) break
    if (pacer.due) await pacer.rest()
    await lookup(ctx)
  }
  conclude(run)
}

function conclude({ failures }: Run): void {
  if (failures.length > 0) throw invalidData(failures)
}
