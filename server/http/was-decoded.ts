// Finds out whether the body of a web Response is still compressed, whatever its headers say.

import { once } from 'node:events'
import type { Readable } from 'node:stream'
import { brotliDecompressSync, constants, unzipSync } from 'node:zlib'

const PARTIAL = { maxOutputLength: 64 * 1024 }
const unzipStart = (bytes: Buffer): Buffer =>
  unzipSync(bytes, { ...PARTIAL, finishFlush: constants.Z_SYNC_FLUSH })
const DECODERS = new Map<string, (bytes: Buffer) => Buffer>([
  ['gzip', unzipStart],
  ['x-gzip', unzipStart],
  ['deflate', unzipStart],
  [
    'br',
    (bytes) => brotliDecompressSync(bytes, { ...PARTIAL, finishFlush: constants.BROTLI_OPERATION_FLUSH }),
  ],
])

/**
 * `fetch` decodes a body and leaves its headers, also to a `new Response(upstream.body, upstream)`, while the
 * app may have compressed one itself. Only the first bytes tell the two apart.
 */
export async function wasDecoded(stream: Readable, encoding: string): Promise<boolean> {
  const decode = DECODERS.get(encoding.toLowerCase().split(',').at(-1)!.trim())
  if (!decode) return false
  await Promise.race([once(stream, 'readable'), once(stream, 'close')])
  const start = stream.read() as Buffer | null
  if (!start) return true
  stream.unshift(start)
  try {
    return decode(start).length === 0 && !hasSignature(start)
  } catch (error) {
    return (error as NodeJS.ErrnoException).code !== 'ERR_BUFFER_TOO_LARGE'
  }
}

/** A compressor may send its header alone, which decodes to nothing. */
function hasSignature(start: Buffer): boolean {
  const [GZIP, ZLIB] = [0x1f, 0x78]
  return start[0] === GZIP || (start[0] === ZLIB && start.length === 2)
}
