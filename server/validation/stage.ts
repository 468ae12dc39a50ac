// Checks a request's body, query and headers against the route's rules, and fills `ctx.valid`.

import { invalidData, Refusal } from '../errors.js'
import { parseUrlencoded } from '../http/body/form.js'
import { bodyKindOf } from '../http/body/read.js'
import type { Stage } from '../http/chain.js'
import type { Context } from '../http/context.js'
import { exchangeOf } from '../http/exchange.js'
import { hasLongNumbers } from '../json.js'
import { Pacer } from '../manifest/pacer.js'
import { carryDigits } from '../digits.js'
import { renewMatchBudget } from '../routing/timed-match.js'
import type { Lookup } from '../rules/kind.js'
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

/** Fills `ctx.valid`, or refuses with every failing field. The readers are made for the first request. */
export function rulesStage(createReaders: () => Readers): Stage {
  let readers: Readers | undefined
  return (ctx) => {
    const { headers, headerNames, query, body, messages } = (readers ??= createReaders())
    const exchange = exchangeOf(ctx)
    renewMatchBudget()
    const run = new Run(exchange.wantedFields)
    run.inForm = true
    const validHeaders = headers?.readRoot(headersOf(ctx, headerNames), 'headers', messages, run)
    const validQuery = query?.readRoot(parseUrlencoded(ctx.querystring, 'query'), 'query', messages, run)
    run.write = exchange.write
    const validBody = body?.readRoot(bodyOf(ctx, run), 'body', messages, run)
    if (body && (run.inForm || hasLongNumbers(ctx.request.body))) carryDigits(ctx.request.body, validBody)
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
    if (!Object.hasOwn(headers, name.toLowerCase())) {
      Object.defineProperty(headers, name.toLowerCase(), { value })
    }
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
  // A lookup may answer without waiting, so a long list would otherwise hold up every other request.
  const pacer = new Pacer()
  if (run.lookups!.length > 1 && !run.full) await prefetch(ctx, run)
  for (const { value, lookups, fail } of run.lookups!) {
    if (run.full) break
    if (pacer.due) await pacer.rest()
    for (const [rule, lookup] of lookups) {
      const verdict = await lookup.check(value, ctx)
      if (verdict === true) continue
      fail(rule, typeof verdict === 'string' && verdict ? verdict : undefined)
      break
    }
  }
  conclude(run)
}

async function prefetch(ctx: Context, run: Run): Promise<void> {
  const valuesOf = new Map<Lookup, unknown[]>()
  for (const { value, lookups } of run.lookups!) {
    for (const [, lookup] of lookups) {
      if (!valuesOf.has(lookup)) valuesOf.set(lookup, [])
      valuesOf.get(lookup)!.push(value)
    }
  }
  for (const [lookup, values] of valuesOf) {
    if (values.length > 1) await lookup.prefetch?.(values, ctx)
  }
}

function conclude({ failures }: Run): void {
  if (failures.length > 0) throw invalidData(failures)
}
