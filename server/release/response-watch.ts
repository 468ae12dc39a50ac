// In `waybill dev`: warns of a response that does not fit its route's `responses`.

import type { ServerResponse } from 'node:http'
import { brotliDecompressSync, unzipSync } from 'node:zlib'
import type { ResponseCheck } from '../describe/response-check.js'
import type { Tables } from '../describe/tables.js'
import type { Stage } from '../http/chain.js'
import type { Context } from '../http/context.js'
import { exchangeOf } from '../http/exchange.js'
import { logFieldsOf } from '../http/failure.js'
import { isGate } from '../http/gate-requests.js'
import { isStreamed, JSON_TYPE } from '../http/response.js'
import { lazyLoader } from '../lazy.js'
import type { Plan } from '../planned.js'

type CheckModule = typeof import('../describe/response-check.js')

/** Of a longer body, only the status and the type are checked. */
const LARGEST_BODY = 8 * 1024 * 1024
const DECODERS = new Map([
  ['gzip', unzipSync],
  ['deflate', unzipSync],
  ['br', brotliDecompressSync],
])

const load = lazyLoader(import.meta.url)

/** It looks at a response once that is sent, and so sees what middleware made of it, and cannot change it. */
export function watchStage(plan: Plan, tables: Tables): Stage {
  let check: ResponseCheck | undefined
  const judge = (ctx: Context, bytes: Buffer | undefined): void => {
    check ??= new (load<CheckModule>('../describe/response-check.js').ResponseCheck)(plan, tables)
    const { statusCode: status } = ctx.res
    const text = bytes && decoded(bytes, ctx.res)
    const misfit = check.misfitOf(ctx, { status, contentType: contentTypeOf(ctx), text })
    if (!misfit) return
    const fields = { event: 'response-mismatch', ...logFieldsOf(ctx), status }
    exchangeOf(ctx).view.logger.warn(
      fields,
      `${fields.method} ${fields.path} does not fit its \`responses\`: expected ${misfit.expected}, got ${misfit.actual}`,
    )
  }
  return (ctx) => {
    if (isGate(ctx)) return
    const written = record(ctx.res)
    ctx.res.once('finish', () => {
      try {
        judge(ctx, written())
      } catch (err) {
        exchangeOf(ctx).view.logger.debug({ err }, 'a response could not be checked')
      }
    })
  }
}

/** Gives a function for the bytes that were written, or nothing if they were too many. */
function record(res: ServerResponse): () => Buffer | undefined {
  const chunks: Buffer[] = []
  let size = 0
  const keep = (chunk: unknown, encoding: unknown): void => {
    if (size > LARGEST_BODY || !(typeof chunk === 'string' || chunk instanceof Uint8Array)) return
    const named = typeof encoding === 'string' && Buffer.isEncoding(encoding) ? encoding : 'utf8'
    const bytes = typeof chunk === 'string' ? Buffer.from(chunk, named) : Buffer.from(chunk)
    chunks.push(bytes)
    size += bytes.length
  }
  for (const name of ['write', 'end'] as const) {
    const original = res[name] as (...values: unknown[]) => unknown
    const recording = (...values: unknown[]): unknown => {
      keep(values[0], values[1])
      return original.apply(res, values)
    }
    Object.assign(res, { [name]: recording })
  }
  return () => (size > LARGEST_BODY ? undefined : Buffer.concat(chunks))
}

function decoded(bytes: Buffer, res: ServerResponse): string | undefined {
  const encoding = String(res.getHeader('content-encoding') ?? 'identity').toLowerCase()
  if (encoding === 'identity') return bytes.toString()
  try {
    return DECODERS.get(encoding)?.(bytes, { maxOutputLength: LARGEST_BODY }).toString()
  } catch {
    return undefined
  }
}

/** Node does not keep a header that went straight to `writeHead`, as `send` passes the type. */
function contentTypeOf(ctx: Context): string | undefined {
  const header = ctx.res.getHeader('content-type')
  if (header !== undefined) return String(header)
  const isData = typeof ctx.body === 'object' && ctx.body !== null && !isBytes(ctx.body)
  return exchangeOf(ctx).contentType ?? (isData ? JSON_TYPE : undefined)
}

function isBytes(body: object): boolean {
  return Buffer.isBuffer(body) || isStreamed(body)
}
