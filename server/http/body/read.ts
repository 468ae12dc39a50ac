import type { IncomingMessage } from 'node:http'
import { messageOf } from '../../diagnostics/report.js'
import { parseJson } from '../../json.js'
import type { Context } from '../context.js'
import { exchangeOf, type Exchange } from '../exchange.js'
import { charsetOf, decode, markedCharset } from './charset.js'
import { parseUrlencoded } from './form.js'
import { BODY_LIMIT, malformed, MAX_NESTING, MULTIPART_LIMIT, TOO_DEEP } from './limits.js'
import { readMultipart } from './multipart.js'
import { consume } from './stream.js'
import { announcesBody } from './unread.js'

export type BodyKind = 'json' | 'form' | 'multipart' | 'raw'

export function bodyKindOf({ headers }: IncomingMessage): BodyKind {
  const contentType = headers['content-type'] ?? ''
  if (contentType === 'application/json') return 'json'
  const type = contentType.split(';', 1)[0]!.trim().toLowerCase()
  if (type === 'application/json' || type.endsWith('+json')) return 'json'
  if (type === 'application/x-www-form-urlencoded') return 'form'
  return type === 'multipart/form-data' ? 'multipart' : 'raw'
}

function hasBody(req: IncomingMessage): boolean {
  return req.method !== 'GET' && req.method !== 'HEAD' && announcesBody(req)
}

/** Reads and parses the body once, into `ctx.request.body`. There is no promise when there is nothing to read. */
export function readBody(ctx: Context): Promise<void> | undefined {
  if (!hasBody(ctx.req)) return undefined
  const exchange = exchangeOf(ctx)
  // Middleware such as koa-bodyparser may have read it, and then its result stands.
  if (!exchange.reading && !ctx.req.readableDidRead) exchange.reading = read(ctx, exchange)
  return exchange.reading
}

function read({ req, request }: Context, exchange: Exchange): Promise<void> {
  const kind = bodyKindOf(req)
  if (kind === 'multipart') {
    const limit = exchange.bodyLimit ?? MULTIPART_LIMIT
    return readMultipart(req, limit, exchange).then((fields) => {
      request.body = fields
    })
  }
  return new Promise((resolve, reject) => {
    const chunks: Buffer[] = []
    consume(req, exchange.bodyLimit ?? BODY_LIMIT, {
      data: (chunk) => chunks.push(chunk),
      fail: reject,
      end() {
        try {
          const bytes = (request.rawBody = chunks.length === 1 ? chunks[0]! : Buffer.concat(chunks))
          if (bytes.length > 0) {
            request.body = kind === 'raw' ? bytes : parse(bytes, kind, req.headers['content-type']!)
          }
          resolve()
        } catch (error) {
          reject(error)
        }
      },
    })
  })
}

function parse(bytes: Buffer, kind: 'json' | 'form', contentType: string): unknown {
  const marked = bytes[0]! > 0x7f ? markedCharset(bytes) : undefined
  const charset = marked ?? (contentType.includes(';') ? charsetOf(contentType) : undefined)
  const content = marked === 'utf-8' ? bytes.subarray(3) : bytes
  if (kind === 'form' && !charset?.startsWith('utf-16')) {
    return parseUrlencoded(content.toString('latin1'), 'body', charset)
  }

  const text = decode(content, charset)
  if (text === undefined) throw malformed('is not valid UTF-8: declare its charset in Content-Type')
  return kind === 'json' ? parseJsonBody(text) : parseUrlencoded(Buffer.from(text).toString('latin1'), 'body')
}

function parseJsonBody(text: string): unknown {
  let value: unknown
  try {
    value = parseJson(text)
  } catch (error) {
    if (text.trim() === '') return undefined
    throw malformed(error instanceof RangeError ? TOO_DEEP : `is not valid JSON: ${messageOf(error)}`)
  }
  if (typeof value === 'object' && value !== null) makeSafe(value as Record<string, unknown>, 1)
  return value
}

/** Checks the depth, and drops the keys through which a later merge could reach a prototype. */
function makeSafe(data: Record<string, unknown>, depth: number): void {
  if (depth > MAX_NESTING) throw malformed(TOO_DEEP)
  if (Array.isArray(data)) {
    for (const item of data as unknown[]) {
      if (typeof item === 'object' && item !== null) makeSafe(item as typeof data, depth + 1)
    }
    return
  }
  for (const key in data) {
    const item = data[key]
    const isData = typeof item === 'object' && item !== null
    if (key === '__proto__' || (key === 'constructor' && isData && 'prototype' in item)) delete data[key]
    else if (isData) makeSafe(item as typeof data, depth + 1)
  }
}
