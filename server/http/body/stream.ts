import type { IncomingMessage } from 'node:http'
import type { Readable, Transform } from 'node:stream'
import { createBrotliDecompress, createGunzip, createInflate } from 'node:zlib'
import { Refusal } from '../../errors.js'
import { malformed, tooLarge } from './limits.js'

const DECOMPRESSORS = new Map<string, () => Transform>([
  ['gzip', createGunzip],
  ['x-gzip', createGunzip],
  ['deflate', createInflate],
  ['br', createBrotliDecompress],
])

/** What compression may add to bytes that do not shrink. */
const COMPRESSION_OVERHEAD = 4096

interface Consumer {
  data(chunk: Buffer, source: Readable): void
  end(): void
  fail(refusal: Refusal): void
}

/**
 * Feeds a request's body, decompressed and within its limit, to a consumer. After a failure, or a call of
 * the function that it returns, the rest is read and dropped so that the client can still get its answer.
 */
export function consume(req: IncomingMessage, limit: number, consumer: Consumer): () => void {
  const decompressor = decompressorFor(req)
  const source: Readable = decompressor ?? req
  if (!decompressor && Number(req.headers['content-length']) > limit) throw tooLarge(limit)
  if (req.destroyed) throw malformed('was cut off')

  let size = 0
  let open = true
  const stop = (): void => {
    open = false
    if (decompressor) req.unpipe(decompressor.destroy())
    req.resume()
  }
  const fail = (refusal: Refusal): void => {
    if (!open) return
    stop()
    consumer.fail(refusal)
  }
  source.on('data', (chunk: Buffer) => {
    size += chunk.length
    if (size > limit) fail(tooLarge(limit))
    else if (open) consumer.data(chunk, source)
  })
  source.on('end', () => {
    if (open) consumer.end()
  })
  req.on('close', () => {
    if (!req.readableEnded) fail(malformed('was cut off'))
  })
  if (decompressor) feed(decompressor, req, limit, fail)
  return stop
}

/** Compressed bytes have a limit too, since any number of them can stand for nothing. */
function feed(decompressor: Transform, req: IncomingMessage, limit: number, fail: Consumer['fail']): void {
  let size = 0
  decompressor.on('error', () => fail(malformed(`is not valid ${req.headers['content-encoding']}`)))
  req.on('data', (chunk: Buffer) => {
    size += chunk.length
    if (size > limit + COMPRESSION_OVERHEAD) fail(tooLarge(limit))
  })
  req.pipe(decompressor)
}

function decompressorFor({ headers }: IncomingMessage): Transform | undefined {
  const encoding = headers['content-encoding']?.trim().toLowerCase()
  if (!encoding || encoding === 'identity') return undefined
  const create = DECOMPRESSORS.get(encoding)
  if (create) return create()
  throw new Refusal('unsupported_media_type', `Unsupported content encoding '${encoding}'`)
}
