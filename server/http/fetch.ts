import type { IncomingMessage, RequestListener } from 'node:http'
import { pipeline, Readable, type Transform } from 'node:stream'
import { createBrotliDecompress, createUnzip } from 'node:zlib'
import { requestInProcess } from './in-process.js'

const WITHOUT_BODY = [204, 205, 304]
const DECODERS: Record<string, (() => Transform) | undefined> = {
  gzip: createUnzip,
  deflate: createUnzip,
  br: createBrotliDecompress,
}

/** Like the global `fetch`, but every request goes to the listener, and a redirect is not followed. */
export async function fetchFrom(
  listener: RequestListener,
  input: string | URL | Request,
  init?: RequestInit,
): Promise<Response> {
  const isPath = typeof input === 'string' && !/^https?:\/\//i.test(input)
  const request = new Request(isPath ? `http://localhost${input.replace(/^\/?/, '/')}` : input, init)
  const { protocol, host, pathname, search } = new URL(request.url)
  const answer = await requestInProcess(listener, {
    method: request.method.toUpperCase(),
    path: pathname + search,
    headers: { host, accept: '*/*', ...Object.fromEntries(request.headers) },
    body: request.body ? new Uint8Array(await request.arrayBuffer()) : undefined,
    isSecure: protocol === 'https:',
    signal: init?.signal ?? request.signal,
  })
  const headers = Object.entries(answer.headersDistinct).flatMap(([name, values = []]) =>
    values.map((value): [string, string] => [name, value]),
  )
  const hasBody = request.method !== 'HEAD' && !WITHOUT_BODY.includes(answer.statusCode!)
  if (!hasBody) answer.resume()
  const body = hasBody ? (Readable.toWeb(decodedBody(answer)) as ReadableStream) : null
  return new Response(body, { status: answer.statusCode, statusText: answer.statusMessage, headers })
}

export function decodedBody(answer: IncomingMessage): Readable {
  const decoder = DECODERS[answer.headers['content-encoding']?.toLowerCase() ?? '']
  // An error reaches the reader through the last stream.
  return decoder ? pipeline(answer, decoder(), () => {}) : answer
}
