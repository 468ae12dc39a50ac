import type { IncomingHttpHeaders, IncomingMessage, RequestListener } from 'node:http'
import { setDeadline } from '../deadline.js'
import { decodedBody } from '../http/fetch.js'
import { requestInProcess } from '../http/in-process.js'
import { stringify } from '../json.js'
import type { TestStep } from '../planned.js'
import { withQuery } from '../routing/url.js'
import type { CookieJar } from './cookie-jar.js'

const LARGEST_BODY = 32 * 1024 * 1024
/** How long a stream is read on once the step has all that it needs, to see whether it breaks. */
const LINGER_MS = 250

export interface Answer {
  status: number
  headers: IncomingHttpHeaders
  /** The cookies that the client has afterwards. */
  cookies: ReadonlyMap<string, string>
  /** Absent for HEAD, and only the start of a long stream. */
  text?: string
  /** The body was left before its end. */
  isCut: boolean
}

/** Sends a step's request. It throws an error that says in plain words why no whole answer came. */
export async function ask(
  listener: RequestListener,
  step: TestStep,
  { jar, limitMs }: { jar: CookieJar; limitMs: number },
): Promise<Answer> {
  const patience = new AbortController()
  const cancelDeadline = setDeadline(limitMs, () => patience.abort())
  try {
    // Dots and doubled slashes stay, so that a test can try them.
    const path = step.path
      .replace(/#.*/s, '')
      .replace(/[^!-~]+/g, (text) => encodeURIComponent(text.toWellFormed()))
    const { type, body } = bodyOf(step)
    const headers = headersOf(step, { type, cookies: jar.headerFor(path) })
    const response = await requestInProcess(listener, {
      method: step.method,
      path,
      headers,
      body,
      // There is no proxy to trust, and an app cannot set a `secure` cookie without it.
      isSecure: headers['x-forwarded-proto'] === 'https',
      signal: patience.signal,
    })
    jar.store(response.headers['set-cookie'] ?? [], path)
    const received = await read(response, step)
    return { status: response.statusCode!, headers: response.headers, cookies: jar.values, ...received }
  } catch (error) {
    throw patience.signal.aborted ? new Error(`none within ${limitMs / 1000} s`) : error
  } finally {
    cancelDeadline()
  }
}

/** A cookie that the step writes comes first, and so wins over one of its name from an earlier step. */
function headersOf(
  step: TestStep,
  { type, cookies }: { type?: string; cookies: string },
): Record<string, string> {
  const written = Object.fromEntries(
    Object.entries(step.headers).map(([name, value]) => [name.toLowerCase(), String(value)]),
  )
  const cookie = written.cookie === '' ? '' : [written.cookie, cookies].filter(Boolean).join('; ')
  return { ...(type && { 'content-type': type }), ...written, ...(cookie && { cookie }) }
}

function bodyOf({ json, form }: TestStep): { type?: string; body?: Buffer } {
  if (json !== undefined) return { type: 'application/json', body: Buffer.from(stringify(json)) }
  if (!form) return {}
  return { type: 'application/x-www-form-urlencoded', body: Buffer.from(withQuery('', form).slice(1)) }
}

/** A stream may never end, so it is read only a little further than the step needs it. */
async function read(
  response: IncomingMessage,
  { method, expect, capture }: TestStep,
): Promise<Pick<Answer, 'text' | 'isCut'>> {
  if (method === 'HEAD') {
    response.on('error', () => {}).destroy()
    return { isCut: true }
  }
  const needsAll =
    expect.text !== undefined ||
    expect.json !== undefined ||
    Object.values(capture).some((place) => place.startsWith('json')) ||
    Number(response.headers['content-length']) < LARGEST_BODY
  const pieces = [expect.contains ?? []].flat().map(String)
  let text = ''
  const isEnough = (): boolean => !needsAll && pieces.every((piece) => text.includes(piece))
  let hasLeft = false
  const leave = (): void => {
    hasLeft = true
    response.destroy()
  }
  let lingering = isEnough() ? setTimeout(leave, LINGER_MS) : undefined
  try {
    for await (const chunk of decodedBody(response).setEncoding('utf8')) {
      text += chunk as string
      if (!lingering && isEnough()) lingering = setTimeout(leave, LINGER_MS)
      if (text.length <= LARGEST_BODY) continue
      if (lingering) return { text, isCut: true }
      throw new Error('one of more than 32 MB')
    }
  } catch (error) {
    if (!hasLeft) throw error
  } finally {
    clearTimeout(lingering)
  }
  return { text, isCut: hasLeft }
}
