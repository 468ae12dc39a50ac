import { pipeline, Readable, type Transform } from 'node:stream'
import { promisify } from 'node:util'
import { brotliCompress, constants, createBrotliCompress, createGzip, gzip } from 'node:zlib'
import type { Context } from '../http/context.js'
import { isStream, isStreamed, JSON_TYPE, stateOf } from '../http/response.js'
import { stringify } from '../json.js'
import type { BuiltIn } from './kind.js'

const SMALLEST_BYTES = 1024
/** Besides any text, and any type that is built on JSON, XML or YAML. */
const TYPES_THAT_GAIN = new Set([
  'application/json',
  'application/jsonl',
  'application/x-ndjson',
  'application/xml',
  'application/yaml',
  'application/x-yaml',
  'application/javascript',
  'application/x-javascript',
  'application/wasm',
  'application/rtf',
  'font/ttf',
  'font/otf',
  'image/bmp',
  'image/x-icon',
  'image/vnd.microsoft.icon',
])
/** The usual quality, 11, takes a hundred times as long. */
const BROTLI = { params: { [constants.BROTLI_PARAM_QUALITY]: 4 } }

interface Encoder {
  whole(bytes: Buffer): Promise<Buffer>
  /** It passes each chunk on at once, since the next may be long in coming. */
  stream(): Transform
}

/** The better one first. */
const ENCODERS: Record<string, Encoder> = {
  br: {
    whole: (bytes) => promisify(brotliCompress)(bytes, BROTLI),
    stream: () => createBrotliCompress({ ...BROTLI, flush: constants.BROTLI_OPERATION_FLUSH }),
  },
  gzip: { whole: promisify(gzip), stream: () => createGzip({ flush: constants.Z_SYNC_FLUSH }) },
}

export const compress: BuiltIn<unknown> = {
  create: () => async (ctx, next) => {
    await next()
    if (mayCompress(ctx)) await encode(ctx)
  },
  isHarmlessToLose: true,
}

function mayCompress(ctx: Context): boolean {
  const { res, response } = ctx
  if (ctx.respond === false || res.headersSent || [204, 205, 206].includes(res.statusCode)) return false
  if (res.hasHeader('content-encoding') || /\bno-transform\b/i.test(String(response.get('cache-control')))) {
    return false
  }
  return isData(stateOf(ctx)._body) || gainsFromCompression(response.type.toLowerCase())
}

function gainsFromCompression(type: string): boolean {
  if (type.startsWith('text/')) return !type.startsWith('text/event-stream')
  return TYPES_THAT_GAIN.has(type) || /\+(json|xml|yaml)$/.test(type)
}

function isData(body: unknown): body is object {
  return typeof body === 'object' && body !== null && !Buffer.isBuffer(body) && !isStreamed(body)
}

async function encode(ctx: Context): Promise<void> {
  const state = stateOf(ctx)
  const body = state._body
  ctx.vary('Accept-Encoding')
  const name = chosenEncoding(ctx.get('Accept-Encoding'))
  if (name === undefined) return
  const text = isData(body) ? stringify(body) : body
  const bytes = typeof text === 'string' ? Buffer.from(text) : text
  const size = Buffer.isBuffer(bytes) ? bytes.length : Number(ctx.res.getHeader('content-length') ?? Infinity)
  if (size < SMALLEST_BYTES) return

  // A strong tag promises the very same bytes.
  const tag = ctx.res.getHeader('etag')
  if (typeof tag === 'string' && !tag.startsWith('W/')) ctx.set('ETag', `W/${tag}`)
  if (ctx.status === 304) return
  if (Buffer.isBuffer(bytes)) {
    const { status, type } = ctx
    const encoded = await ENCODERS[name]!.whole(bytes)
    // A `timeout` further out may have answered meanwhile.
    if (state._body !== body || ctx.status !== status) return
    state._body = encoded
    if (!type) ctx.set('Content-Type', JSON_TYPE)
  } else if (isStream(body)) {
    const encoded = encodedStream(body, ENCODERS[name]!)
    state._body = encoded
    ctx.res.once('close', () => encoded.destroy())
  } else if (ctx.method !== 'HEAD') return
  ctx.set('Content-Encoding', name)
  ctx.remove('Content-Length')
  ctx.remove('Accept-Ranges')
}

/** A failure of the body becomes one of the encoder, and sending that reports it. */
function encodedStream(body: Readable, encoder: Encoder): Readable {
  const bytes = body.readableObjectMode ? Readable.from(body, { objectMode: false }) : body
  return pipeline(bytes, encoder.stream(), () => {})
}

/** The one that the client weighs highest. Its order counts for nothing, since browsers list gzip first. */
function chosenEncoding(accepted: string): string | undefined {
  const weights = new Map(
    accepted
      .toLowerCase()
      .split(',')
      .map((entry) => {
        const [name = '', weight = '1'] = entry.split(/;\s*q=/)
        return [name.trim(), Number(weight)]
      }),
  )
  const weightOf = (name: string): number => weights.get(name) ?? weights.get('*') ?? 0
  const acceptable = Object.keys(ENCODERS).filter((name) => weightOf(name) > 0)
  return acceptable.sort((a, b) => weightOf(b) - weightOf(a))[0]
}
